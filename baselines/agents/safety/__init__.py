"""The guard and the cap: worst-case promises for any policy."""
