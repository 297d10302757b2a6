"""Every input of the trained models again, worked out afresh at each request from the whole past."""

import math
from itertools import pairwise

import numpy as np

from bahncard_gym import FEATURES, optimum
from bahncard_gym.models.summaries import years


def versus(a, b):
    return (a - b) / (abs(a) + abs(b)) if a or b else 0.0


def clip(x, limit=1):
    return min(max(x, -limit), limit)


def soft(x, scale):
    return x / (abs(x) + scale)


def sign(condition):
    return 1 if condition else -1


def fading(values, memory=math.inf):
    """The mean of the first `memory` values, and from then on an exponential average."""
    mean = 0.0
    for count, value in enumerate(values, 1):
        mean += (value - mean) / min(count, memory)
    return mean


def back(values, steps):
    """The latest value is 1 step back. Before the first there is 0."""
    return values[-steps] if len(values) >= steps else 0.0


def changes(values):
    return [abs(versus(later, earlier)) for earlier, later in pairwise(values)]


def spend_within(times, prices, days):
    return prices[times + days > times[-1]].sum()


def outcomes(times, prices, days):
    """The spend over (t, t + days), for each request whose window has closed."""
    return np.array([prices[(times > t) & (times < t + days)].sum() for t in times if t + days <= times[-1]])


def regression(x, y, mean=fading):
    """The means of x and y, the slope of y on x, and their correlation."""
    x_mean = mean(x)
    y_mean = mean(y)
    covariance = mean(x * y) - x_mean * y_mean
    x_variance = max(mean(x * x) - x_mean**2, 0) + 1e-4
    y_variance = max(mean(y * y) - y_mean**2, 0) + 1e-4
    return x_mean, y_mean, covariance / x_variance, covariance / math.sqrt(x_variance * y_variance)


def near(amount):
    return clip(10 * (amount - 1))


def of_the_observation(now):
    return {
        "price": versus(now["price"], 1),
        "small_price": versus(now["price"], 0.1),
        "spend": versus(now["spend"], 1),
        "spend_near": near(now["spend"]),
        "earlier_spend": versus(now["spend"] - now["price"], 1),
        "forecast": versus(now["forecast"], 1),
        "forecast_near": near(now["forecast"]),
        "later_forecast": versus(now["forecast"] - now["price"], 1),
        "short_forecast": versus(now["short_forecast"], 0.5),
        "pfsum_buys": sign(min(now["spend"], now["forecast"]) >= 1),
        "is_persistence": sign(now["forecast"] == now["spend"]),
        "beta": 2 * now["beta"] - 1,
        "short_validity": versus(now["validity"], 10),
        "long_validity": versus(now["validity"], 90),
        "horizon": now["horizon"] - 2,
        "last_period": min(now["horizon"], 1) - 1,
        "recent_requests": versus(now["recent_requests"], 4),
        "error_size": versus(now["error_size"], 0.2),
        "error_bias": now["error_bias"] / (now["error_size"] + 0.01),
    }


def fading_rate(trip_times, fares, period, memory):
    """Each fare is spread over the gap that follows it."""
    rate = weight = 0.0
    for fare, gap in zip(fares, np.diff(trip_times), strict=False):
        share = gap / (memory * period + gap)
        rate += share * (fare * period / gap - rate)
        weight += share * (1 - weight)
    return versus(rate, weight)


def of_the_trips(times, prices, period):
    now = times[-1]
    price = prices[-1]
    trip_times = times[prices > 0]
    fares = prices[prices > 0]
    earlier = fares[trip_times < now]
    gap = now - trip_times[len(earlier) - 1] if len(earlier) else 0
    mean_gap = now / len(earlier) if len(earlier) else 0
    rate = earlier.sum() * period / now if now else 0
    pace = price * period / (gap or 1)
    week = spend_within(times, prices, 7) * period / min(now + 1, 7)
    sustained = min(price, back(earlier, 1), back(earlier, 2)) * period / max(gap, 1)
    return {
        "age": versus(now, period),
        "long_age": versus(now, 10 * period),
        "few_trips": versus(len(earlier), 3),
        "many_trips": versus(len(earlier), 50),
        "gap": versus(gap, period / 10),
        "gap_surprise": versus(gap, mean_gap),
        "mean_gap_days": versus(mean_gap, 2),
        "mean_gap": versus(mean_gap, 0.3 * period),
        "price_surprise": versus(price * len(earlier), earlier.sum()),
        "price_jump": versus(price, back(earlier, 1)),
        "rate": versus(rate, 1),
        "rate_near": near(rate),
        "capped_rate": versus(np.minimum(earlier, 0.5).sum() * period, now),
        "pace": versus(pace, 1),
        "pace_near": near(pace),
        "fading_rates": [fading_rate(trip_times, fares, period, memory) for memory in (0.125, 0.5, 2, 8)],
        "week": versus(week, 1),
        "week_near": near(week),
        "half_window": versus(spend_within(times, prices, period / 2), 0.5),
        "double_window": versus(spend_within(times, prices, 2 * period), 2),
        "roughness": versus(fading(changes(fares), 60), 0.15),
        "roughness_now": versus(fading(changes(fares), 4), 0.05),
        "unevenness": 3 * fading(changes(np.diff(trip_times)), 30) - 0.5,
        "concentration": versus((earlier**2).sum() * len(earlier), 2 * earlier.sum() ** 2),
        "sustained": versus(sustained, 1),
        "sustained_near": near(sustained),
        "price_record": versus(price, max(earlier, default=0)),
        "price_linear": min(4 * price, 3) - 0.5,
        "rate_with_price": clip(2 * (rate + price - 1)),
    }


def of_the_forecasts(times, seen, period):
    price = seen["price"][-1]
    came = np.minimum(outcomes(times, seen["price"], period), 4)
    expected = np.clip(seen["forecast"] - seen["price"], 0, 4)
    recent = np.minimum(seen["spend"], 4)
    short = np.minimum(seen["short_forecast"], 4)
    errors = expected[: len(came)] - came
    usual_forecast, usual, slope, correlation = regression(expected[: len(came)], came)
    usual_recent, _, recent_slope, recent_correlation = regression(recent[: len(came)], came)
    slope = clip(slope, 2)
    by_forecast = max(usual + slope * (expected[-1] - usual_forecast), 0)
    by_persistence = max(usual + clip(recent_slope) * (recent[-1] - usual_recent), 0)
    return {
        "persistence_share": fading(map(sign, seen["forecast"] == seen["spend"]), 20),
        "error_now": versus(fading(abs(errors), 10), 0.2),
        "last_error": soft(back(errors, 1), 0.5),
        "forecast_slope": slope,
        "forecast_correlation": correlation,
        "persistence_correlation": recent_correlation,
        "outcome_variance": versus(fading((came - usual) ** 2) + 1e-4, 0.1),
        "forecast_surprise": soft(expected[-1] - usual_forecast, 0.5),
        "by_forecast": 2 * versus(by_forecast, 1),
        "by_forecast_near": near(by_forecast + price),
        "by_persistence": 2 * versus(by_persistence + price, 1),
        "short_surprise": clip(2 * slope * (short[-1] - short.mean())),
        "mean_outcome": versus(usual, 1),
        "by_forecast_linear": clip(2 * (by_forecast + price - 1)),
        "paid_off_share": 2 * fading(came >= 1) - 1,
    }


class Bins:
    """A textbook Kalman filter on the forecast spend of twelve bins of time, from bin `first` on."""

    def __init__(self, first, usual):
        self.first = first
        self.means = np.full(12, usual)
        self.covariance = np.eye(12)
        self.spent = 0.0  # In the first bin so far.

    def measure(self, start, end, total, noise):
        edges = self.first + np.arange(12)
        parts = np.maximum(np.minimum(end, edges + 1) - np.maximum(start, edges), 0)
        gain = self.covariance @ parts / (parts @ self.covariance @ parts + noise)
        self.means += gain * (total - parts @ self.means)
        self.covariance -= np.outer(gain, parts @ self.covariance)

    def move_on(self, usual):
        self.first += 1
        self.spent = 0.0
        self.means = np.append(self.means[1:], usual)
        self.covariance = np.pad(self.covariance[1:, 1:], (0, 1))
        self.covariance[-1, -1] = 1


def timing(bins, times, seen, period, trust):
    """The filter after this request, and its outputs."""
    now = times[-1]
    price = seen["price"][-1]
    width = max(math.ceil(period / 10), 1)
    expected = np.maximum(seen["forecast"] - seen["price"], 0)
    usual_forecast = width * expected.mean() / max(period - 1, 1)
    usual_spend = width * seen["price"].sum() / (now + 1)
    start = (now + 1) / width
    end = (now + max(period, 1)) / width
    if bins is None or int(start) - bins.first > 12:
        bins = Bins(int(start), usual_forecast)
    while True:
        if bins.first == int(now / width):
            bins.spent += price
        if bins.first == int(start):
            break
        if trust > 0.3:
            likely = usual_forecast + bins.spent - usual_spend
            bins.measure(bins.first, bins.first + 1, likely, 1.001 / trust**2 - 1)
        bins.move_on(usual_forecast)
    noise = 1e-3 if width == 1 else 0.1
    bins.measure(start, end, expected[-1], noise)
    bins.measure(start, start + period // 2 / width, seen["short_forecast"][-1], noise)
    last = max(math.ceil(end) - 1 - bins.first, 0)
    above = bins.means[np.clip([0, 1, 2, 3, last, last - 1], 0, last)] - usual_forecast
    return bins, 2 * trust * soft(above, 2 * usual_spend + 1e-3)


def history_inputs(observations):
    """Those of the one-card policy, by name, at each request."""
    bins = None
    for count in range(1, len(observations) + 1):
        seen = dict(zip(FEATURES, observations[:count].astype(float).T, strict=False))
        now = {name: values[-1] for name, values in seen.items()}
        times = seen["gap"].cumsum()
        period = now["validity"]
        inputs = of_the_observation(now) | of_the_trips(times, seen["price"], period)
        inputs |= of_the_forecasts(times, seen, period)
        has_record = count - now["recent_requests"] > 5
        trust = max(inputs["forecast_correlation"], 0) if has_record else 0.5
        bins, inputs["timing"] = timing(bins, times, seen, period, trust)
        yield inputs


def spend_between(times, prices, days_back, days):
    ago = times[-1] - times
    return prices[(ago < days_back) & (ago > max(days_back - days, 0))].sum()


def demand_amounts(times, prices, horizon):
    """Guesses at the spend over the horizon, and single prices, in the order of the inputs."""
    now = times[-1]
    trip_times = times[prices > 0]
    fares = prices[prices > 0]
    ahead = horizon if (times % 1).any() else max(math.ceil(horizon) - 1, 0.02)
    watched = now + (now / (len(fares) - 1) if len(fares) > 1 else horizon)
    trips_ahead = ahead / (fading(np.diff(trip_times), 4) if len(fares) > 1 else horizon)
    recent_price = fading(np.sqrt(fares), 4) ** 2
    roots = np.sqrt(fares[trip_times + 4 * horizon > now])
    came = outcomes(times, prices, horizon)
    all_time = prices.sum() * ahead / watched

    def at_the_rate_of(days):
        return spend_within(times, prices, days) * ahead / min(days, watched)

    has_last_year = horizon <= 365 and now >= 364
    return {
        "last_h": at_the_rate_of(horizon),
        "last_4h": at_the_rate_of(4 * horizon),
        "all_time": all_time,
        "last_28": at_the_rate_of(28),
        "last_7": at_the_rate_of(7),
        "same_weekdays": spend_between(times, prices, 7 * math.ceil(horizon / 7), horizon),
        "earlier_h": spend_within(times, prices, horizon) - prices[-1],
        "last_quarter_h": at_the_rate_of(horizon / 4),
        "last_half_h": at_the_rate_of(horizon / 2),
        "last_2h": at_the_rate_of(2 * horizon),
        "last_91": at_the_rate_of(91),
        "last_364": at_the_rate_of(364),
        "last_year": spend_between(times, prices, 364, horizon) if has_last_year else all_time,
        "robust": fading(roots) ** 2 * len(roots) * ahead / min(4 * horizon, watched),
        "recent_pace": recent_price * trips_ahead,
        "sustained": min(back(fares, steps) for steps in (1, 2, 3)) * trips_ahead,
        "usual_outcome": fading(np.sqrt(came), 200) ** 2 if len(came) else all_time,
        "price": prices[-1],
        "mean_price": fading(fares),
        "recent_price": recent_price,
        "last_price": back(fares, 2),
        "dearest": max(fares, default=0),
    }


def year_match(times, prices):
    """How each closed month's spend compares with that of the twelve before it."""
    months = (times * 12 / 365.25).astype(int)
    roots = np.sqrt(np.bincount(months, prices))[:-1]
    misses = [abs(roots[month - 12 : month] - roots[month]) for month in range(12, len(roots))]
    level = fading((roots[12:] + roots[: len(misses)]) / 2, 36)
    year, month, others = (
        fading([each[part].mean() for each in misses], 36) + 0.05 * level
        for part in (slice(0, 1), slice(11, 12), slice(1, 12))
    )
    return {
        "months_compared": versus(len(misses), 8) + 1,
        "year_error": 2 * versus(year, 0.4 * level),
        "year_over_last_month": 2 * versus(month, year),
        "year_over_other_months": 2 * versus(others, year),
    }


def earlier_years(times, prices, horizon, unit):
    span = min(horizon, 365)
    recent = min(span, 91)
    ago = times[-1] - times[:-1]
    backs = [days for days in (365, 730, 1096, 1461) if days - times[-1] <= span / 8]
    if not backs:
        return {name: 0 for name in years.INPUT.names if name not in year_match(times, prices)}

    def spend(since, until):
        return prices[:-1][(ago < since) & (ago >= until)].sum()

    def for_the_horizon(days_back, days, edge=0):
        watched = days - max(days_back - times[-1], 0)
        return spend(days_back, days_back - days + edge) * horizon / watched

    ahead = [for_the_horizon(days, span, edge=1e-6) for days in backs]
    mean = np.mean(ahead)
    soon = np.mean([for_the_horizon(days, span / 4) for days in backs])
    usual_year = spend(backs[-1], 0) / len(backs)
    rescaled = mean * spend(365, 0) / usual_year if usual_year else 0
    little = 0.1 * usual_year * recent / 365
    usually = np.mean([spend(days + recent, days) for days in backs])
    return {
        "years": len(backs) / 2,
        "year_ago": 1.5 * versus(ahead[0], unit),
        "two_years_ago": 1.5 * versus(ahead[1], unit) if len(backs) > 1 else 0,
        "least": 1.5 * versus(min(ahead), unit),
        "most": 1.5 * versus(max(ahead), unit),
        "mean": 1.5 * versus(mean, unit),
        "mean_near": clip(5 * versus(mean, unit)),
        "mean_log": min(math.log1p(mean / unit), 4),
        "rescaled": 1.5 * versus(rescaled, unit),
        "rescaled_near": clip(5 * versus(rescaled, unit)),
        "soon": 1.5 * versus(soon, unit),
        "soon_share": 1.5 * versus(soon, mean),
        "share_of_year": 1.5 * versus(mean, usual_year * horizon / 365),
        "as_in_earlier_years": 1.5 * versus(spend(recent, 0) + little, usually + little),
    }


def demand_inputs(times, prices, horizon, unit=None):
    """Those of the spend forecast at the last request, by name. The menu sets them against its own `unit`."""
    amounts = demand_amounts(times, prices, horizon)
    if unit is None:
        unit = (amounts["last_h"] + amounts["last_4h"] + (amounts["last_28"] + amounts["all_time"]) / 2) / 3
    against = [versus(amount, unit) for amount in amounts.values()]
    now = times[-1]
    trip_times = times[prices > 0]
    fares = prices[prices > 0]
    gaps = np.diff(trip_times)
    mean_gap = now / len(gaps) if len(gaps) else 0
    came = outcomes(times, prices, horizon)
    gains = [versus(each, spend_within(times[:n], prices[:n], horizon)) for n, each in enumerate(came, 1)]
    spread = max(fading(came, 200) - fading(np.sqrt(came), 200) ** 2, 0)
    has_last_year = horizon <= 365 and now >= 364 + horizon
    before_last_year = prices[(times + 364 <= now) & (times + 364 + horizon > now)].sum()

    def trips_within(days):
        return np.count_nonzero(trip_times + days > now)

    return {
        "amounts": [1.5 * each for each in against],
        "near": [clip(8 * each) for each in against[:6]],
        "horizon": versus(horizon, 20),
        "long_horizon": versus(horizon, 200),
        "short_horizon": versus(horizon - 1, 1),
        "whole_days": float(not (times % 1).any()),
        "is_first": float(len(fares) <= 1),
        "age": versus(now, horizon),
        "age_days": versus(now, 30),
        "long_age": versus(now, 365),
        "few_trips": versus(len(fares), 5),
        "many_trips": versus(len(fares), 60),
        "trips_in_h": versus(trips_within(horizon), 4),
        "trips_in_4h": versus(trips_within(4 * horizon), 12),
        "trips_in_7": versus(trips_within(7), 3),
        "trips_in_28": versus(trips_within(28), 6),
        "trips_in_91": versus(trips_within(91), 15),
        "gap": versus(back(gaps, 1), horizon),
        "gap_days": versus(back(gaps, 1), 3),
        "gap_surprise": versus(back(gaps, 1), mean_gap),
        "second_gap": versus(back(gaps, 2), horizon),
        "third_gap": versus(back(gaps, 3), horizon),
        "mean_gap": versus(mean_gap, horizon / 2),
        "mean_gap_days": versus(mean_gap, 4),
        "recent_gap": versus(fading(gaps, 4), mean_gap),
        "gaps_within": 2 * fading(gaps < horizon, 40) - 1,
        "gaps_within_now": 2 * fading(gaps < horizon, 4) - 1,
        "unevenness": versus(fading(changes(gaps), 30), 0.15),
        "weekly_gaps": 2 * fading(gaps % 7 == 0, 40),
        "daily_gaps": 2 * fading(gaps <= 1, 40) - 1,
        "roughness": versus(fading(changes(fares), 40), 0.15),
        "roughness_now": versus(fading(changes(fares), 4), 0.1),
        "concentration": 2 * versus((fares**2).sum() * len(fares), 2 * fares.sum() ** 2),
        "repeats": fading(np.array(changes(fares)) < 1e-4, 40),
        "has_last_year": float(has_last_year),
        "season": 2 * versus(amounts["last_year"], before_last_year) if has_last_year else 0,
        "closed": versus(len(came), 8),
        "outcome_spread": versus(spread, 0.03 * fading(came, 200)),
        "outcome_gain": 2 * fading(gains, 200),
        "outcome_error": versus(fading(np.abs(gains), 200), 0.15),
        "calendar": earlier_years(times, prices, horizon, unit) | year_match(times, prices),
    }


def among_the_others(card, cards):
    costs = [each.card_cost for each in cards]
    lengths = [each.validity for each in cards]
    least_daily = min(each.gamma / each.validity for each in cards)
    return {
        "beta": 2 * card.beta - 1,
        "free_rides": versus(card.beta, 0.1),
        "cost": versus(card.card_cost, 0.3 * max(costs)),
        "cost_over_cheapest": versus(card.card_cost, 3 * min(costs)),
        "length": versus(card.validity, 0.3 * max(lengths)),
        "length_over_shortest": versus(card.validity, 3 * min(lengths)),
        "daily_break_even": 2 * versus(card.gamma / card.validity, 1.5 * least_daily),
        "deepest": float(card.beta == min(each.beta for each in cards)),
        "shallower_share": np.mean([each.beta > card.beta for each in cards]),
        "alone": 1 / len(cards),
    }


def early_signs(times, prices, expected, days):
    """`expected` is the spend that was forecast after each request. Amounts are in γ."""
    steps = [i for i in range(1, len(times)) if times[i] - times[i - 1] < days]
    scales = np.array([prices[: i + 1].mean() / 2 for i in steps])
    drops = np.array([expected[i - 1] - expected[i] for i in steps])
    falls = soft(drops, scales)
    usual = np.array([prices[:i].sum() / times[i] * (times[i] - times[i - 1]) for i in steps])
    surprises = soft(prices[steps] - usual, scales)
    together = fading(falls * surprises)
    oldest = np.flatnonzero(times + days > times[-1])[0]
    promised = min(expected[oldest], 6)
    spent = min(prices[oldest + 1 :].sum(), 6)
    return {
        "steps": versus(len(steps), 4),
        "falls": 2 * together / math.sqrt(fading(falls**2) * fading(surprises**2) + 1e-5),
        "falls_now": 2 * soft(fading(falls * surprises, 6), 0.1),
        "falls_surely": 2
        * soft(together * math.sqrt(len(steps) / (fading((falls * surprises) ** 2) + 1e-5)), 2),
        "last_fall": falls[-1] if steps else 0,
        "counts_down": 2 * soft(fading(abs(drops / prices[steps] - 1) < 1e-3), 0.1),
        "unforeseen": 2 * soft(fading([max(1 - expected[i - 1] / prices[i], 0) for i in steps]), 0.1),
        "overrun": 2 * soft(max(versus(spent, promised), 0), 0.1),
        "on_course": 2 * versus(spent + 0.05, promised * (times[-1] - times[oldest]) / days + 0.05),
    }


def of_one_card(card, times, prices, forecasts, days):
    """Its inputs, and its saving for each day by four guesses at the spend."""
    amounts = prices / card.gamma
    price = amounts[-1]
    spend = spend_within(times, amounts, card.validity)
    forecast = forecasts[-1] / card.gamma
    expected = np.clip(forecasts / card.gamma - amounts, 0, 6)
    came = np.minimum(outcomes(times, amounts, card.validity), 6)
    promised = expected[: len(came)]
    misses = abs(promised - came) / (promised + came + 0.2)
    usual_forecast, usual, slope, correlation = regression(promised, came)
    slope = clip(slope, 2)
    corrected = price + (
        max(usual + slope * (expected[-1] - usual_forecast), 0) if len(came) else expected[-1]
    )
    horizon = min((days - times[-1]) / card.validity, 2)
    record = {
        "error": versus(fading(misses), 0.08),
        "error_now": versus(fading(misses, 10), 0.08),
        "paid_off": 2 * fading(came >= 1) - 1,
        "mean_outcome": versus(usual, 1),
    }
    inputs = {
        "price_saving": min(price, 4) - 0.5,
        "price_near": clip(4 * (price - 1)),
        "spend": 1.5 * versus(spend, 1),
        "spend_near": clip(5 * (spend - 1)),
        "forecast": 1.5 * versus(forecast, 1),
        "forecast_near": clip(5 * (forecast - 1)),
        "later_forecast": 1.5 * versus(expected[-1], 1),
        "forecast_change": 2 * versus(expected[-1] + 0.05, expected[max(len(times) - 2, 0)] + 0.05),
        "end_near": 2 * min(horizon, 1) - 2,
        "end_far": horizon - 2,
        "closed": versus(len(came), 30),
        "bias": 2 * versus(usual_forecast + 0.05, usual + 0.05),
        "slope": slope,
        "correlation": correlation,
        "by_forecast": 1.5 * versus(corrected, 1),
        "by_forecast_near": clip(3 * (corrected - 1)),
        **(record if len(came) else dict.fromkeys(record, 0)),
    }
    long_run = price + demand_amounts(times, amounts, card.validity)["last_4h"]
    inputs["beyond_usual"] = 2 * versus(forecast + 0.05, long_run + 0.05)
    inputs["foresight"] = early_signs(
        times, amounts, np.maximum(forecasts / card.gamma - amounts, 0), card.validity
    )
    guesses = np.array([forecast, corrected, min(forecast, spend), long_run])
    return inputs, (guesses - 1) * card.card_cost / card.validity


def least_cost_holding(card, times, prices, best_before):
    """Of a plan that holds this card at the last request."""
    starts = np.flatnonzero(times + card.validity > times[-1])
    return card.card_cost + min(best_before[start] + card.beta * prices[start:].sum() for start in starts)


def menu_inputs(cards, all_times, all_prices, all_forecasts, days, lam):
    """The menu policy's own, by name, at each request and for each card. The stream starts on day 0."""
    best_before = [0.0]
    persisted = []
    scale = np.mean([card.card_cost / card.validity for card in cards])
    for count in range(1, len(all_times) + 1):
        times = all_times[:count]
        prices = all_prices[:count]
        forecasts = all_forecasts[:, :count]
        spends = [spend_within(times, prices, card.validity) for card in cards]
        persisted.append(np.allclose(forecasts[:, -1], spends))
        holding = [least_cost_holding(card, times, prices, best_before) for card in cards]
        each = [
            of_one_card(card, times, prices, row, days) for card, row in zip(cards, forecasts, strict=True)
        ]
        best_savings = np.max([np.zeros(4), *(savings for _, savings in each)], axis=0)
        for k, (card, (inputs, savings)) in enumerate(zip(cards, each, strict=True)):
            rival = min(best_before[-1] + prices[-1], *holding[:k], *holding[k + 1 :])
            margin = (rival - holding[k]) / card.card_cost
            inputs |= among_the_others(card, cards)
            inputs["demand"] = demand_inputs(times, prices, card.validity, card.gamma)
            inputs["is_persistence"] = 2 * fading(persisted, 5) - 1
            inputs["trust"] = 0 if all(persisted) else 3 - 2 * lam
            inputs["opt_margin"] = soft(margin, 1)
            inputs["opt_margin_near"] = clip(6 * margin)
            inputs["behind_best"] = 2 * soft(best_savings - savings, 0.3 * scale) - 1
        yield [inputs for inputs, _ in each]
        best_before.append(optimum(cards, times, prices).cost)
