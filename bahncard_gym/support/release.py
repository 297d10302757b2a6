"""The number of this release. The package metadata, the command and stored files take it from here."""

RELEASE = "0.8.0"
