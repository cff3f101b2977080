"""From the estimates of the batches to the columns of `causes`, with their standard errors.

For each lump of identical units, three things are estimated, all as sums over its kinds of outage: its Shapley value,
the ENS that one perfect unit would save, and how the ENS follows that unit's rates. Every column is one of these, times
a constant or over the ENS.

Each standard error has three parts: the spread between the batches, an allowance for events that were never drawn
(`estimation/batch_means.py`), and the load of the states that had no solution (`estimation/blackouts.py`).
"""

import math

import numpy as np
from scipy import sparse

from promaps._types import Floats
from promaps.methods.estimation.batch_means import (
    UNSEEN,
    BatchMeans,
    allowance,
    least_allowance,
    missed_probability_error,
)
from promaps.methods.estimation.batches import relative_error
from promaps.methods.estimation.blackouts import widened
from promaps.states.components import WeatherComponent, rates_and_probabilities

from .answer import Estimated
from .batch import CauseBatch
from .importance import RateResponse
from .outages import OutageKinds
from .single_outages import SingleOutages

_TINY = 1e-300  # stands for 0 in a divisor


class _LumpData:
    """Arrays by lump, and the matrices (lumps, kinds) that turn sums by kind into figures for one of its units."""

    def __init__(self, kinds: OutageKinds) -> None:
        count = len(kinds.lumps)
        units = np.array([len(lump.units) for lump in kinds.lumps], float)
        self.unavailability = np.bincount(kinds.lump, kinds.expected, minlength=count) / units
        kind_has_weather = np.array(
            [isinstance(kinds.system.parts[part], WeatherComponent) for part in kinds.part], float
        )
        self.has_weather = np.bincount(kinds.lump, kind_has_weather, minlength=count) > 0
        # Without a normal state to return to, or a way out of it, nothing can be compared.
        self.can_fail = np.array([lump.members.min() == 0 < lump.members.max() for lump in kinds.lumps], bool)

        self.failure_rate_per_year = np.full(count, np.nan)
        self.repair_hours = np.full(count, np.nan)
        self.added_repair_hours = np.full(count, np.nan)
        to_failure_rate, to_repair_time = np.zeros(len(kinds)), np.zeros(len(kinds))
        for lump in np.flatnonzero(self.can_fail & ~self.has_weather):
            response = RateResponse.of(*rates_and_probabilities(kinds.lumps[lump].units[0].model))
            self.failure_rate_per_year[lump] = response.failure_rate_per_year
            self.repair_hours[lump] = response.repair_hours
            self.added_repair_hours[lump] = response.added_repair_hours
            own = np.flatnonzero(kinds.lump == lump)
            # The saving over the expected number of outages is E_m − E₀, for a unit in the state m.
            to_failure_rate[own] = response.to_failure_rate[kinds.state[own]] / kinds.expected[own]
            to_repair_time[own] = response.to_repair_time[kinds.state[own]] / kinds.expected[own]

        def matrix(by_kind: Floats) -> sparse.csr_array:
            return sparse.csr_array((by_kind, (kinds.lump, np.arange(len(kinds)))), (count, len(kinds)))

        self.per_unit = matrix(1 / units[kinds.lump])
        self.to_failure_rate = matrix(to_failure_rate)
        self.to_repair_time = matrix(to_repair_time)


class CauseTotals:
    """The means over the batches, in MW, with what the single outages explain added back.

    An event that was never drawn is taken to lose `unseen_loss_mw`. `missed_at_most` is the pilot run's.
    """

    def __init__(
        self,
        kinds: OutageKinds,
        singles: SingleOutages,
        batch_size: int,
        unseen_loss_mw: float,
        missed_at_most: float,
    ) -> None:
        self._lumps = _LumpData(kinds)
        self._singles = singles
        self._explained_mw = kinds.expected * singles.mean_increments_mw
        self._batch_size = batch_size
        self._unseen_loss_mw = unseen_loss_mw
        self._missed_at_most = missed_at_most

        self._shortage, self._nothing_out = BatchMeans(), BatchMeans()
        self._shapley, self._saved = BatchMeans(), BatchMeans()
        self._with_failure_rate, self._with_repair_time = BatchMeans(), BatchMeans()
        self._at_limit, self._binding = BatchMeans(), BatchMeans()

        # Sums over the batches.
        self._drawn_unsolved_mw = 0.0
        self._mw_per_examined_state = 0.0
        self._weight_per_tested_state = 0.0
        self._short_states = 0
        self._short_probability = 0.0
        self._largest_weight = 0.0

    def add(self, batch: CauseBatch) -> None:
        lumps = self._lumps
        shapley_mw = batch.shapley_mw + self._explained_mw
        saved_mw = batch.saved_mw + self._explained_mw
        nothing_out_mw = batch.nothing_out_mw + self._singles.mean_nothing_out_mw
        total_mw = nothing_out_mw + float(shapley_mw.sum())

        # A repair leaves the weather as it is, so for those who share it E − E₀ is taken from all the samples.
        with np.errstate(divide="ignore", invalid="ignore"):
            saved_in_weather = lumps.per_unit @ batch.covariance_mw / (1 - lumps.unavailability)
        saved_by_lump = np.where(
            lumps.has_weather & lumps.can_fail, saved_in_weather, lumps.per_unit @ saved_mw
        )

        self._shortage.add(np.array(total_mw))
        self._nothing_out.add(np.array(nothing_out_mw), total_mw)
        self._shapley.add(lumps.per_unit @ shapley_mw, total_mw)
        self._saved.add(saved_by_lump, total_mw)
        self._with_failure_rate.add(lumps.to_failure_rate @ saved_mw, total_mw)
        self._with_repair_time.add(lumps.to_repair_time @ saved_mw, total_mw)
        self._at_limit.add(batch.lines.probabilities.at_limit)
        self._binding.add(batch.lines.probabilities.binding)

        self._drawn_unsolved_mw += batch.unsolved_mw
        self._mw_per_examined_state += batch.mw_per_examined_state
        self._weight_per_tested_state += batch.lines.largest_weight
        self._short_states += batch.short_states
        self._short_probability += batch.short_probability
        self._largest_weight = max(self._largest_weight, batch.largest_weight)

    def relative_error(self) -> float:
        """What is held against the tolerance."""
        return relative_error(self._shortage_mw, self._sampling_error_mw)

    def shortage_mw(self) -> Estimated:
        error = widened(np.array(self._sampling_error_mw), self._unsolved_mw)
        return Estimated(np.array(self._shortage_mw), error)

    def nothing_out_share(self) -> Estimated:
        return self._share_of_shortage(self._nothing_out, unseen_mw=0.0)

    def by_lump(self, year_hours: float) -> dict[str, Estimated]:
        """The figures of one unit of each lump, under the names of the study's columns."""
        lumps = self._lumps
        # Few of the outages that were drawn were examined. One that was not drawn costs at most a load while it lasts.
        never_examined = UNSEEN * self._mw_per_examined_state / self._batches**2
        never_drawn = np.minimum(self._never_drawn_mw, lumps.unavailability * self._unseen_loss_mw)
        unseen_mw = np.hypot(never_examined, never_drawn)

        def in_mw(means: BatchMeans) -> Estimated:
            return Estimated(means.mean, widened(np.hypot(means.error(), unseen_mw), self._unsolved_mw))

        def as_share(means: BatchMeans) -> Estimated:
            return self._share_of_shortage(means, unseen_mw)

        # These factors are NaN where a figure is undefined.
        if_it_can_fail = np.where(lumps.can_fail, 1.0, np.nan)
        if_independent = np.where(np.isnan(lumps.failure_rate_per_year), np.nan, 1.0)
        unavailability = lumps.unavailability * if_it_can_fail

        fussell_vesely = as_share(self._saved).times(if_it_can_fail)
        rise_if_down = fussell_vesely.times((1 - unavailability) / unavailability)
        with_rate, with_time = self._with_failure_rate, self._with_repair_time
        return {
            "share": as_share(self._shapley),
            "ens_mwh_per_year": in_mw(self._shapley).times(year_hours),
            "unavailability": Estimated(lumps.unavailability),
            "birnbaum_mwh_per_year": in_mw(self._saved).times(year_hours / unavailability),
            "fussell_vesely": fussell_vesely,
            "risk_achievement": Estimated(1 + rise_if_down.value, rise_if_down.standard_error),
            "failure_rate_per_year": Estimated(lumps.failure_rate_per_year),
            "repair_hours": Estimated(lumps.repair_hours),
            "ens_per_failure_mwh": in_mw(with_rate).times(year_hours / lumps.failure_rate_per_year),
            "ens_per_repair_hour_mwh_per_year": in_mw(with_time).times(year_hours / lumps.added_repair_hours),
            "failure_elasticity": as_share(with_rate).times(if_independent),
            "repair_elasticity": as_share(with_time).times(if_independent),
        }

    def at_limit_probability(self) -> Estimated:
        return self._line_probability(self._at_limit)

    def binding_probability(self) -> Estimated:
        return self._line_probability(self._binding)

    def _line_probability(self, means: BatchMeans) -> Estimated:
        never_tested = UNSEEN * self._weight_per_tested_state / self._batches**2
        never_drawn = UNSEEN * self._probability_per_sample / (1 + self._short_states)
        error = np.hypot(means.error(), math.hypot(never_tested, max(never_drawn, self._missed_probability)))
        # A linear flow without a solution blacks out all demand, so this is the probability of such states.
        unsolved = self._unsolved_mw / (self._singles.mean_demand_mw or 1.0)
        return Estimated(means.mean, widened(error, unsolved))

    def _share_of_shortage(self, means: BatchMeans, unseen_mw: Floats | float) -> Estimated:
        shortage_mw = self._shortage_mw or math.nan
        ratio = means.mean / shortage_mw
        error_mw = np.sqrt(means.error(ratio) ** 2 + unseen_mw**2 + (ratio * self._never_drawn_mw) ** 2)
        # The unsolved load is in both terms of the ratio. From half of the shortage on, it leaves the ratio unknown.
        unsolved_share = self._unsolved_mw / max(shortage_mw - self._unsolved_mw, self._unsolved_mw)
        return Estimated(ratio, widened(error_mw / shortage_mw, unsolved_share * (1 + np.abs(ratio))))

    @property
    def _batches(self) -> int:
        return self._shortage.count

    @property
    def _shortage_mw(self) -> float:
        return max(float(self._shortage.mean), 0.0)

    @property
    def _sampling_error_mw(self) -> float:
        return float(np.hypot(self._shortage.error(), self._never_drawn_mw))

    @property
    def _unsolved_mw(self) -> float:
        """It may belong to any unit, since a blackout also enters what the repair of another saves."""
        return self._singles.mean_unsolved_mw + self._drawn_unsolved_mw / self._batches

    @property
    def _probability_per_sample(self) -> float:
        """The most that one sample stands for."""
        return self._largest_weight / (self._batch_size * self._batches)

    @property
    def _missed_probability(self) -> float:
        return float(missed_probability_error(self._missed_at_most, self._probability_per_sample))

    @property
    def _never_drawn_mw(self) -> float:
        """The draws are aimed at this very shortage, so the more of them meet it, the less room is left.

        That is not so for what the pilot run missed, which is taken to be as deep as the shortages that were seen.
        """
        event_mw = self._probability_per_sample * self._unseen_loss_mw
        shortage_mw = abs(float(self._shortage.mean))
        fading = allowance(event_mw, shortage_mw / max(event_mw, _TINY)) / (1 + self._short_states)
        usual_mw = shortage_mw * self._batches / self._short_probability if self._short_states else 0.0
        missed_mw = self._missed_probability * usual_mw
        at_least = least_allowance(event_mw, shortage_mw, self._short_states)
        return max(float(fading), float(at_least), missed_mw)
