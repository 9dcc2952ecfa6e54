#include "decision/irregularity.h"

#include "decision/proof.h"
#include "dsp/bins.h"
#include "validity.h"

/* The run in hand. */
typedef struct {
    irregularities *all;
    reports *out;
    double from_s, until_s;
} sighting;

static void report(const deviation *it, atb_report_kind kind, int which, double began_s, reports *out)
{
    atb_report *added = reports_add(out, kind, which, began_s);
    added->measured = it->measured;
    added->limit = it->limit;
}

static void note(const sighting *seen, atb_irregularity which, float measured, float limit, int needed)
{
    deviation *it = &seen->all->deviation[which];
    if (it->sightings == 0) {
        it->first_s = seen->from_s;
        seen->all->open++;
    }
    it->sightings += it->sightings < needed;
    it->last_s = seen->until_s;
    if (!it->reported || fabsf(measured - limit) > fabsf(it->measured - it->limit)) {
        it->measured = measured; /* the end's report gives the worst */
        it->limit = limit;
    }
    if (!it->reported && it->sightings == needed) {
        it->reported = true;
        report(it, ATB_IRREGULARITY_BEGINS, (int)which, it->first_s, seen->out);
    }
}

static void check(const sighting *seen, atb_irregularity which, float measured, float least, float most, float error)
{
    deviation *it = &seen->all->deviation[which];
    if (measured < least - error || measured > most + error) {
        note(seen, which, measured, measured < least ? least : most, SIGHTINGS);
    } else if (it->sightings > 0 && !it->reported) {
        it->sightings = 0;
        seen->all->open--;
    }
}

/* The RMS disturbance that is left in the sum. */
static float rest_a(const evidence *found, view signal)
{
    float by_wobble_a = NOISE_BY_WOBBLE * found->wobble_a;
    return smaller(larger(by_wobble_a, found->spread_a[LEVEL]), weighting_most_rest_a(signal.weighting));
}

/* The part by which the carrier varies (STMA-7263), as far as the levels show it. */
static float shown_variation(const candidate *it, float ripple)
{
    float spread_a = larger(0, it->found.spread_a[LEVEL] - ripple * it->found.step_a[LEVEL]);
    return smaller(LEGAL_VARIATION, VARIATION_BY_SPREAD * spread_a / it->found.high_a[LEVEL]);
}

/* STMA-2272, STMA-2274 and STMA-2277. A limit counts as passed only by more than the measurement's error. */
static void check_timing(const sighting *seen, const atb_measurement *code, const candidate *it, view signal)
{
    const pulse_run *pulses = &it->pulses;
    float rough = pulses->jitter + ROUGH_BY_NOISE * rest_a(&it->found, signal) / pulses->swing_a;
    float doubt_hz = fabsf(code->carrier_hz - (float)CARRIER_HZ - atb_evidence_rough_offset_hz(&it->restored, pulses));
    if (doubt_hz * pulses->period_s < MOST_TURN_DOUBT)
        check(seen, ATB_CARRIER, code->carrier_hz, (float)CARRIER_HZ - LEGAL_CARRIER_OFFSET_HZ,
              (float)CARRIER_HZ + LEGAL_CARRIER_OFFSET_HZ,
              CARRIER_ERROR_HZ + CARRIER_ERROR_BY_ROUGH * rough + doubt_hz);

    float variation = shown_variation(it, SHORT_LEVEL_RIPPLE); /* it shifts the edges */
    float nominal_ppm = code_rate_ppm(atb_pulses_nearest_code(pulses->period_s));
    check(seen, ATB_RATE, code->rate_ppm, nominal_ppm - LEGAL_RATE_OFFSET_PPM, nominal_ppm + LEGAL_RATE_OFFSET_PPM,
          REPORTED_RATE_ERROR_PPM + RATE_ERROR_BY_VARIATION_PPM * variation +
              RATE_ERROR_BY_ROUGH * nominal_ppm * rough);
    float width_error_s = REPORTED_WIDTH_ERROR_S + WIDTH_ERROR_BY_VARIATION_S * variation;
    check(seen, ATB_DUTY, code->duty, LEGAL_LEAST_DUTY, 1 - LEGAL_LEAST_DUTY, width_error_s / pulses->period_s + rough);
}

/* STMA-2275 and STMA-2276, likewise. A steady foreign current does not scatter, but it parts the rails' low levels. */
static void check_levels(const sighting *seen, const atb_measurement *code, const candidate *it, view signal)
{
    const evidence *found = &it->found;
    float weaker_a = smaller(code->high_a[LEFT], code->high_a[RIGHT]);
    float stronger_a = larger(code->high_a[LEFT], code->high_a[RIGHT]);
    float lows_apart_a = fabsf(found->low_a[LEFT] - found->low_a[RIGHT]);
    float foreign_a = FOREIGN_BY_NOISE * sqrtf(signal.weighting->disturbance) + found->beat_a + lows_apart_a +
                      DOUBTING_ERRORS * fabsf(found->spread_a[LEFT] - found->spread_a[RIGHT]);
    float variation = shown_variation(it, LEVEL_RIPPLE);
    float error =
        larger(LEAST_HIGH_ERROR, LEVEL_ERROR + (it->restored.duty < TELLING_DUTY ? LEGAL_VARIATION : variation));
    float low_error_a =
        LEGAL_VARIATION * LEGAL_MOST_LOW_A + (LOW_LEVEL_ERROR + LOW_BY_VARIATION * variation) * stronger_a;

    bool is_strong = stronger_a > LEGAL_MOST_HIGH_A;
    check(seen, ATB_HIGH_LEVEL, is_strong ? stronger_a : weaker_a, LEGAL_LEAST_HIGH_A, LEGAL_MOST_HIGH_A,
          error * (is_strong ? LEGAL_MOST_HIGH_A : LEGAL_LEAST_HIGH_A) + foreign_a + found->unsettled_a);
    check(seen, ATB_LOW_LEVEL, smaller(code->low_a[LEFT], code->low_a[RIGHT]), 0, LEGAL_MOST_LOW_A,
          low_error_a + foreign_a + 2 * larger(found->unsettled_a, found->sinking_a));
    check(seen, ATB_IMBALANCE, stronger_a - weaker_a, 0, LEGAL_IMBALANCE_A,
          (LEVEL_ERROR + LEGAL_VARIATION) * LEGAL_IMBALANCE_A + foreign_a);
}

/* A run that is long and clear enough to measure. */
static bool find_settled(candidate *it, const edges *found, view signal)
{
    if (!atb_pulses_find(&it->pulses, found, RECENT_EDGES) || it->pulses.count < SETTLED_EDGES)
        return false;
    atb_candidate_measure(it, signal);
    return it->found.spread_a[LEVEL] <= CLEAR_SPREAD * it->pulses.swing_a;
}

/* Returns the seconds that it adds. */
static double count_run(const sighting *seen, const candidate *it, atb_seen kind, float high_a)
{
    irregularities *self = seen->all;
    double seconds = fmax(0, seen->until_s - fmax(seen->from_s, self->counted_s));
    if (atb_pulses_code(it->pulses.period_s, 0) != ATB_NO_CODE) {
        self->census.seconds[kind] += seconds;
        self->census.ampere_seconds[kind] += seconds * (double)high_a;
    }
    self->counted_s = fmax(self->counted_s, seen->until_s);
    return seconds;
}

/* At any level, so that a wrong scale shows too. */
static bool is_opposite(const evidence *found)
{
    for (int rail = LEFT; rail <= RIGHT; rail++)
        if (found->step_a[rail] < PLAINLY_ONE_RAIL * found->step_a[LEFT + RIGHT - rail] ||
            found->step_a[rail] < PLAIN_ERRORS * found->error_a[rail])
            return false;
    return found->step_a[LEVEL] > PLAIN_ERRORS * found->error_a[LEVEL];
}

void atb_irregularity_take_own(irregularities *self, const edges *found, view signal, reports *out)
{
    candidate it;
    double at_s = edges_back(found, 0)->at_s;
    if (at_s < self->own_s + (self->open ? SIGHTING_EVERY_S : ROUTINE_EVERY_S) || !find_settled(&it, found, signal))
        return;
    self->own_s = at_s;
    /* What the weighting leaves of a disturbance can switch faintly, and so can two carriers that beat. */
    bool may_be_disturbance = (is_disturbed(signal) && it.pulses.swing_a < LEAST_SWING_A) ||
                              it.found.steadiest_a < LEAST_MOVEMENT * it.found.step_a[LEVEL];
    if (!is_opposite(&it.found) || !atb_impostors_are_calm(&it.found, signal) || may_be_disturbance)
        return;
    sighting seen = {self, out, pulses_oldest_s(&it.pulses), at_s};
    float high_a = (it.restored.high_a[LEFT] + it.restored.high_a[RIGHT]) / 2;
    bool is_weak = high_a < (1 - LEGAL_VARIATION) * LEGAL_LEAST_HIGH_A;
    bool is_strong = high_a > (1 + LEGAL_VARIATION) * LEGAL_MOST_HIGH_A;
    double seconds = count_run(&seen, &it,
                               is_weak     ? ATB_SEEN_WEAK
                               : is_strong ? ATB_SEEN_STRONG
                                           : ATB_SEEN_NORMAL,
                               high_a);
    if (high_a < LEAST_REPORTED_A)
        return;
    atb_measurement code = atb_evidence_measure(&it.restored, &it.pulses, signal);
    self->census.measured_s += seconds;
    self->census.hertz_seconds += seconds * (double)code.carrier_hz;
    check_timing(&seen, &code, &it, signal);
    check_levels(&seen, &code, &it, signal);
}

void atb_irregularity_take_stray(irregularities *self, const edges *found, view cancelled, reports *out)
{
    candidate it;
    if (edge_swing(edges_back(found, 0)) < LEGAL_FOREIGN_A || !find_settled(&it, found, cancelled))
        return;
    sighting seen = {self, out, pulses_oldest_s(&it.pulses), it.pulses.edge[0]->at_s};
    const float *high_a = it.restored.high_a;
    int weaker = high_a[LEFT] < high_a[RIGHT] ? LEFT : RIGHT, stronger = LEFT + RIGHT - weaker;
    /* Legal disturbances beat with each other (STMA-2279, STMA-2280), but not between two such steady levels. */
    if (high_a[stronger] < LEAST_HIGH_A || it.found.spread_a[stronger] > STEADY_SPREAD * high_a[stronger])
        return;
    if (high_a[weaker] > LEAST_HIGH_A && high_a[weaker] > LEAST_RAIL_RATIO * high_a[stronger]) {
        count_run(&seen, &it, ATB_SEEN_PARALLEL, high_a[weaker]);
        note(&seen, ATB_PARALLEL_CODE, high_a[weaker], LEGAL_FOREIGN_A, SIGHTINGS);
    } else if (fabsf(high_a[weaker]) + it.found.spread_a[weaker] < DEAD_RAIL * high_a[stronger]) {
        count_run(&seen, &it, stronger == LEFT ? ATB_SEEN_LEFT_ONLY : ATB_SEEN_RIGHT_ONLY, high_a[stronger]);
        atb_irregularity dead = weaker == LEFT ? ATB_DEAD_LEFT_COIL : ATB_DEAD_RIGHT_COIL;
        note(&seen, dead, fabsf(high_a[weaker]), LEGAL_LEAST_HIGH_A, SIGHTINGS);
    }
}

void atb_irregularity_take_clipping(irregularities *self, double hop_s, float full_scale_a, reports *out)
{
    sighting seen = {self, out, out->now_s - hop_s, out->now_s};
    self->census.clipped_s += hop_s;
    note(&seen, ATB_CLIPPING, full_scale_a, full_scale_a, 1);
}

void atb_irregularity_take_left_tones(irregularities *self, const phasor left[], const phasor right[], double now_s)
{
    float all = 0;
    for (int index = 0; index < ATB_TONES; index++)
        all += power(left[index]);
    for (int index = ATB_RELEASE_BEACON - 1; index < ATB_TONES; index++) {
        float heard = power(left[index]);
        if (heard > square(LEFT_BEACON_A) && heard > 2 * power(right[index]) && heard > 2 * (all - heard)) {
            self->census.beacons[LEFT] += now_s > self->left_beacon_s + SAME_BEACON_S;
            self->left_beacon_s = now_s;
        }
    }
}

void atb_irregularity_take_tone(irregularities *self, const atb_report *tone)
{
    if (tone->value < ATB_RELEASE_BEACON)
        return;
    self->census.beacons[RIGHT]++;
    self->census.strongest_beacon_a = larger(self->census.strongest_beacon_a, tone->measured);
}

void atb_irregularity_expire(irregularities *self, reports *out)
{
    for (int which = 0; which < ATB_IRREGULARITIES; which++) {
        deviation *it = &self->deviation[which];
        if (it->sightings == 0 || out->now_s - it->last_s < LINGER_S)
            continue;
        if (it->reported)
            report(it, ATB_IRREGULARITY_ENDS, which, it->last_s, out);
        it->sightings = 0;
        it->reported = false;
        self->open--;
    }
}

bool atb_irregularities_are_valid(const irregularities *self)
{
    int open = 0;
    for (int which = 0; which < ATB_IRREGULARITIES; which++) {
        if (!is_within(self->deviation[which].sightings, 0, SIGHTINGS) || !is_bool(&self->deviation[which].reported))
            return false;
        open += self->deviation[which].sightings > 0;
    }
    return self->open == open;
}
