# What a screen does to a lot. Values fall, and are measured from the threshold; time is time in use.
# A unit ships if its score is at least the limit. The score is its reading, or minus its drift.
from libc.math cimport NAN, fabs, sqrt


# relcore/screening/planner.py uses the same numbers, and the same order of fields.
cdef enum:
    BY_LEVEL = 0
    BY_DRIFT = 1


cdef struct Kind:
    double rate
    double sd


cdef struct Lot:
    double margin         # from the mean initial value down to the threshold
    double initial_sd
    double noise_sd
    double weak_share
    Kind weak
    Kind good
    double unseen         # weak units of which the pilot held none: taken to ship, and to fail


cdef struct Screen:
    int criterion
    double time
    double limit
    double mission


cdef struct Outcome:
    double purity
    double reliability
    double good_loss
    double shipped


# One kind's score, its noisy reading at the end of the screen, and its true value after the mission.
cdef struct Spreads:
    double score_mean
    double score_sd
    double reading_z      # the mean, in standard deviations above the threshold
    double final_z
    double score_reading  # correlations
    double score_final
    double reading_final


cdef inline Spreads spreads_of(const Lot* lot, Kind kind, const Screen* screen) noexcept nogil:
    cdef double end = screen.time + screen.mission
    # Lengths are in margins, so that no square overflows. The floor lets exact lots through the same formulas.
    cdef double unit = fabs(lot.margin) + lot.initial_sd
    cdef double start = (lot.initial_sd / unit) ** 2 + 1e-26
    cdef double noise = (lot.noise_sd / unit) ** 2 + 1e-26
    cdef double early = kind.sd * screen.time / unit
    cdef double late = kind.sd * end / unit
    cdef double reading_sd = sqrt(start + early * early + noise)
    cdef double final_sd = sqrt(start + late * late)
    cdef double drift_sd
    cdef Spreads spreads
    spreads.reading_z = (lot.margin - kind.rate * screen.time) / (unit * reading_sd)
    spreads.final_z = (lot.margin - kind.rate * end) / (unit * final_sd)
    spreads.reading_final = (start + early * late) / (reading_sd * final_sd)
    if screen.criterion == BY_LEVEL:
        spreads.score_mean = lot.margin - kind.rate * screen.time
        spreads.score_sd = unit * reading_sd
        spreads.score_reading = 1.0
        spreads.score_final = spreads.reading_final
    else:
        drift_sd = sqrt(early * early + 2.0 * noise)
        spreads.score_mean = -kind.rate * screen.time
        spreads.score_sd = unit * drift_sd
        spreads.score_reading = (early * early + noise) / (drift_sd * reading_sd)
        spreads.score_final = early * late / (drift_sd * final_sd)
    return spreads


cdef inline double chance_shipped(const Spreads* spreads, const Screen* screen) noexcept nogil:
    cdef double z = (spreads.score_mean - screen.limit) / spreads.score_sd
    if screen.criterion == BY_LEVEL:
        return normal_cdf(z)
    # However little it drifted, a unit that reads past the threshold is rejected.
    return both_below(z, spreads.reading_z, spreads.score_reading)


cdef inline double chance_shipped_and_lasting(const Spreads* spreads, const Screen* screen) noexcept nogil:
    cdef double z = (spreads.score_mean - screen.limit) / spreads.score_sd
    cdef double both = both_below(z, spreads.final_z, spreads.score_final)
    if screen.criterion == BY_DRIFT and spreads.reading_z < CERTAIN:
        # Take out all that would last but read past the threshold: very few, and it errs on the safe side.
        both = max(both - both_below(-spreads.reading_z, spreads.final_z, -spreads.reading_final), 0.0)
    return both


cdef Outcome outcome_of(const Lot* lot, const Screen* screen, double least_purity) noexcept nogil:
    """The reliability, which costs the most, is left at NaN unless the purity reaches `least_purity`."""
    cdef Spreads good = spreads_of(lot, lot.good, screen)
    cdef Spreads weak = spreads_of(lot, lot.weak, screen)
    cdef double good_shipped = chance_shipped(&good, screen)
    cdef Outcome outcome
    outcome.good_loss = 1.0 - good_shipped
    good_shipped *= 1.0 - lot.weak_share
    outcome.shipped = good_shipped + lot.weak_share * chance_shipped(&weak, screen)
    # With next to nothing shipped, the shares among it would be rounding errors.
    cdef double each = (1.0 - lot.unseen) / outcome.shipped if outcome.shipped > 1e-9 else NAN
    outcome.purity = min(good_shipped / outcome.shipped, 1.0) * (1.0 - lot.unseen) if each == each else NAN
    outcome.reliability = NAN
    if outcome.purity >= least_purity:
        outcome.reliability = min(
            each * (1.0 - lot.weak_share) * chance_shipped_and_lasting(&good, screen)
            + each * lot.weak_share * chance_shipped_and_lasting(&weak, screen),
            1.0,
        )
    return outcome
