#include "decision/evidence.h"

#include "decision/limits.h"
#include "dsp/bins.h"
#include "validity.h"

typedef struct {
    int64_t first, last;
} step_range;

typedef struct {
    figures sum, squares;
    float count;
} moments;

/* The steps between two switches that neither touches. If there are none, the middle step stands for them. */
static step_range settled_steps(const band *signal, double from_s, double to_s)
{
    step_range range = {band_step_at(signal, from_s + SETTLING_S) + 1, band_step_at(signal, to_s - SETTLING_S)};
    if (range.first > range.last)
        range.first = range.last = band_step_at(signal, (from_s + to_s + signal->step_s) / 2);
    return range;
}

static void add_steps(moments *restrict self, const envelope *restrict levels, step_range range)
{
    for (int64_t n = range.first; n <= range.last; n++) {
        const float *step = envelope_at(levels, n);
        for (int figure = 0; figure < FIGURES; figure++) {
            self->sum[figure] += step[figure];
            self->squares[figure] += square(step[figure]);
        }
    }
    self->count += (float)(range.last - range.first + 1);
}

/* The sum of the squared deviations from the mean. */
static float scatter(float sum, float squares, float count) { return larger(0, squares - sum * sum / count); }

static float wobble_a(float stillness, float count) { return larger(0, count / (stillness + TINY) - STILL_A); }

static stretch stretch_of(const pulse_run *pulses)
{
    stretch levels = {.count = pulses->count, .newest_is_high = !pulses->edge[0]->rising};
    for (int n = 0; n < pulses->count; n++)
        levels.at_s[n] = pulses->edge[n]->at_s;
    return levels;
}

/* Two steady carriers beat like a code. But then one rail leads the other on every rise and lags on every fall, which
 * a code never does. Noise leads and lags at random, so the standard error comes off. */
static float beat_a(const stretch *levels, view seen)
{
    int count = levels->count - levels->count % 2;
    float sum = 0, squares = 0;
    for (int n = 0; n < count; n++) {
        int64_t step = band_step_at(seen.band, levels->at_s[n] + seen.band->step_s / 2);
        const phasor *rail = band_at(seen.band, step)->rail;
        float lead_a = against(rail[LEFT], rail[RIGHT]).im / (envelope_at(seen.envelope, step)[LEVEL] + TINY);
        sum += n % 2 ? lead_a : -lead_a;
        squares += square(lead_a);
    }
    return larger(0, fabsf(sum) - sqrtf(scatter(sum, squares, (float)count))) / (float)count;
}

/* If two carriers have one size in the sum, it switches with no wobble at all. But another weighting is then steady. */
static float steadiest_a(const stretch *levels, const band *signal)
{
    int64_t first = band_step_at(signal, levels->at_s[levels->count - 1]), last = band_step_at(signal, levels->at_s[0]);
    float least = INFINITY, count = larger(1, (float)(last - first + 1));
    for (int tried = 0; tried < WEIGHTINGS_TRIED; tried++) {
        float sum = 0, squares = 0;
        for (int64_t n = first; n <= last; n++) {
            float level_a = magnitude(weighted_sum(band_at(signal, n), (float)tried / (WEIGHTINGS_TRIED - 1)));
            sum += level_a;
            squares += square(level_a);
        }
        least = smaller(least, scatter(sum, squares, count));
    }
    return sqrtf(least / count);
}

/* Between sharp edges a level is symmetric in time. After a slow edge it is still on its way, and by the pace of that
 * its mean is off: by half the way in a long level, and by more in one that is short beside the lag. */
static float still_to_go_a(const envelope *levels, step_range range, float step_s)
{
    int64_t half = (range.last - range.first + 1) / 2;
    if (half == 0)
        return 0;
    float moved_a = 0;
    for (int64_t n = 0; n < half; n++)
        moved_a += envelope_at(levels, range.last - n)[LEVEL] - envelope_at(levels, range.first + n)[LEVEL];
    return moved_a / (float)half * larger(1, 2 * LONGEST_LAG_S / ((float)half * step_s)) / 2;
}

evidence atb_evidence_gather(const stretch *levels, view seen)
{
    ATB_ASSERT(levels->count >= 3 && levels->count <= MOST_RUN_EDGES);
    moments low = {.count = 0}, high = {.count = 0};
    float step_s = (float)seen.band->step_s, intervals = (float)(levels->count - 1), to_go_a[2] = {0, 0};
    for (int n = 0; n + 1 < levels->count; n++) {
        bool is_high = levels->newest_is_high == (n % 2 == 0);
        step_range range = settled_steps(seen.band, levels->at_s[n + 1], levels->at_s[n]);
        add_steps(is_high ? &high : &low, seen.envelope, range);
        to_go_a[is_high] += still_to_go_a(seen.envelope, range, step_s);
    }

    evidence found = {.beat_a = beat_a(levels, seen)};
    float count = low.count + high.count, edges_s = (float)SETTLING_S * intervals;
    float uncertainty =
        sqrtf(NOISE_MEMORY_S / (low.count * step_s + edges_s) + NOISE_MEMORY_S / (high.count * step_s + edges_s));
    float freedom = larger(count - NOISE_MEMORY_S / step_s, count / 2);
    for (int figure = 0; figure < FIGURES; figure++) {
        found.high_a[figure] = high.sum[figure] / high.count;
        found.low_a[figure] = low.sum[figure] / low.count;
        found.step_a[figure] = found.high_a[figure] - found.low_a[figure];
        float squares = scatter(low.sum[figure], low.squares[figure], low.count) +
                        scatter(high.sum[figure], high.squares[figure], high.count);
        found.spread_a[figure] = sqrtf(squares / freedom);
        found.error_a[figure] = found.spread_a[figure] * uncertainty;
    }
    bool beats = found.beat_a > STRONG_BEAT * found.step_a[LEVEL];
    found.steadiest_a = beats ? steadiest_a(levels, seen.band) : found.step_a[LEVEL];
    found.wobble_a = wobble_a(low.sum[STILLNESS] + high.sum[STILLNESS], count);
    float unsettled_a = (to_go_a[true] - to_go_a[false]) / intervals;
    found.unsettled_a = unsettled_a > LEAST_SAG * found.step_a[LEVEL] ? unsettled_a : 0;
    found.sinking_a = larger(0, -2 * to_go_a[false] / intervals);
    return found;
}

/* The sum's turn over `lag` steps, added up between two times. */
static phasor turn_over(int64_t lag, double from_s, double to_s, view seen)
{
    float share = seen.weighting->left_share;
    int64_t first = band_step_at(seen.band, from_s), last = band_step_at(seen.band, to_s);
    phasor sum = {0, 0};
    for (int64_t n = first; n < last; n++) {
        phasor now = weighted_sum(band_at(seen.band, n), share);
        sum = plus(sum, against(now, weighted_sum(band_at(seen.band, n - lag), share)));
    }
    return sum;
}

/* The same over the run's newest period, in whole turns. */
static float turns_in(int64_t lag, const pulse_run *pulses, view seen)
{
    return angle(turn_over(lag, pulses->edge[2]->at_s, pulses->edge[0]->at_s, seen)) / (float)(2 * PI);
}

static int64_t steps_in_period(const pulse_run *pulses, view seen)
{
    return band_step_at(seen.band, pulses->edge[0]->at_s) - band_step_at(seen.band, pulses->edge[2]->at_s);
}

float atb_evidence_phase_jump(const pulse_run *pulses, view seen)
{
    int64_t lag = steps_in_period(pulses, seen);
    double newest_s = pulses->edge[0]->at_s;
    phasor at_edge = turn_over(lag, newest_s - AROUND_EDGE_S, newest_s + AROUND_EDGE_S, seen);
    phasor before = turn_over(lag, pulses->edge[3]->at_s, pulses->edge[1]->at_s, seen);
    return fabsf(angle(against(at_edge, before))) / (float)(2 * PI);
}

/* The filter widens and flattens a short pulse or gap, and slow edges keep both levels short of their ends. */
static restored_run restore(const evidence *self, const pulse_run *pulses, view seen)
{
    restored_run run = {.offset_hz = turns_in(1, pulses, seen) * (float)seen.band->steps_per_s};
    bool is_gap = 2 * pulses->high_s > pulses->period_s;
    float shown_s = is_gap ? pulses->period_s - pulses->high_s : pulses->high_s;
    band_pulse was = atb_band_restore(shown_s, is_gap, run.offset_hz);
    run.duty = is_gap ? 1 - was.width_s / pulses->period_s : was.width_s / pulses->period_s;

    float step_a = larger(self->step_a[LEVEL], TINY), unsettled = smaller(1, self->unsettled_a / step_a);
    float flattened = was.width_s == shown_s ? 0 : smaller(1, pulses->swing_a / was.reach / step_a - 1);
    for (int figure = LEFT; figure <= LEVEL; figure++) {
        run.high_a[figure] = self->high_a[figure] + self->step_a[figure] * (unsettled + (is_gap ? 0 : flattened));
        run.low_a[figure] = self->low_a[figure] - self->step_a[figure] * (unsettled + (is_gap ? flattened : 0));
    }
    return run;
}

void atb_candidate_measure(candidate *self, view seen)
{
    stretch levels = stretch_of(&self->pulses);
    self->found = atb_evidence_gather(&levels, seen);
    self->restored = restore(&self->found, &self->pulses, seen);
}

bool atb_candidate_find(candidate *self, const edges *found, int most, view seen)
{
    if (!atb_pulses_find(&self->pulses, found, most))
        return false;
    atb_candidate_measure(self, seen);
    bool holds_surge = larger(self->found.spread_a[LEFT], self->found.spread_a[RIGHT]) > LEGAL_DISTURBANCE_A;
    if (holds_surge && self->pulses.count > SAFE_EDGES && atb_pulses_find(&self->pulses, found, SAFE_EDGES))
        atb_candidate_measure(self, seen); /* these may have come after it */
    return true;
}

/* The filter pulls a short pulse's carrier towards 75 Hz, though not the carrier that goes on at the low level. */
float atb_evidence_rough_offset_hz(const restored_run *restored, const pulse_run *pulses)
{
    float pulsed = 1 - larger(0, smaller(1, restored->low_a[LEVEL] / (restored->high_a[LEVEL] + TINY)));
    float lost = 1 - atb_band_pull(restored->duty * pulses->period_s);
    return restored->offset_hz / (1 - lost * square(pulsed));
}

/* The phase from one period to the next is free of that pull, but leaves whole turns open: the rough figure settles
 * those. */
static float exact_offset_hz(const restored_run *restored, const pulse_run *pulses, view seen)
{
    int64_t lag = steps_in_period(pulses, seen);
    float lag_s = (float)lag * (float)seen.band->step_s + TINY, turns = turns_in(lag, pulses, seen);
    return (turns + roundf(atb_evidence_rough_offset_hz(restored, pulses) * lag_s - turns)) / lag_s;
}

atb_measurement atb_evidence_measure(const restored_run *restored, const pulse_run *pulses, view seen)
{
    float offset_hz = exact_offset_hz(restored, pulses, seen), gain = atb_band_gain(offset_hz);
    atb_measurement code = {.carrier_hz = (float)CARRIER_HZ + offset_hz, .rate_ppm = 60 / pulses->period_s};
    code.duty = restored->duty;
    for (int rail = LEFT; rail <= RIGHT; rail++) {
        code.high_a[rail] = larger(0, restored->high_a[rail]) / gain;
        code.low_a[rail] = larger(0, restored->low_a[rail]) / gain;
    }
    return code;
}

/* Noise shows in two ways: the sum wobbles, and its levels scatter by more than a carrier may vary (STMA-7263). */
float atb_evidence_noise_a(const edges *found, view seen)
{
    double until_s = edges_back(found, 0)->at_s, since_s = until_s - NOISE_WINDOW_S;
    moments whole = {.count = 0};
    add_steps(&whole, seen.envelope, settled_steps(seen.band, since_s, until_s));

    float excess = 0;
    for (unsigned age = 1; age <= found->count && until_s > since_s; age++) {
        double from_s = age < found->count ? fmax(edges_back(found, age)->at_s, since_s) : since_s;
        if (until_s - from_s > 2 * RINGING_S) {
            moments level = {.count = 0};
            add_steps(&level, seen.envelope, settled_steps(seen.band, from_s + RINGING_S, until_s - SETTLING_S));
            float allowed = square(LEGAL_VARIATION * level.sum[LEVEL]) / level.count / 2;
            excess += larger(0, scatter(level.sum[LEVEL], level.squares[LEVEL], level.count) - allowed);
        }
        until_s = from_s;
    }
    float by_scatter_a = sqrtf(2 * excess / whole.count);
    return larger(by_scatter_a, NOISE_BY_WOBBLE * wobble_a(whole.sum[STILLNESS], whole.count));
}
