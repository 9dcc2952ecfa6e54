#include "decision/diagnosis.h"

#include <string.h>

#include "decision/limits.h"
#include "decision/refusal.h"
#include "validity.h"

enum { CATCH_UP_STEPS = 3 }; /* in one step, which bounds its time and its reports */
#define EVER_S (-HUGE_VAL)

void atb_diagnosis_restart(diagnosis *self)
{
    atb_census census = self->irregularities.census;
    memset(self, 0, sizeof *self);
    self->irregularities.census = census;
}

static view of_cancelled(const diagnosis *self, view seen)
{
    return (view){seen.band, seen.weighting, &self->cancelled};
}

/* What the newest edges measure, if they are a run. Those before `since_s` count only if it would be none without. */
static bool measure(const edges *found, double since_s, view seen, atb_measurement *measured)
{
    candidate it;
    if (found->count == 0 || !atb_candidate_find(&it, found, RECENT_EDGES, seen))
        return false;
    int count = it.pulses.count;
    while (count > LEAST_EDGES && it.pulses.edge[count - 1]->at_s <= since_s)
        count--;
    if (count < it.pulses.count && !atb_candidate_find(&it, found, count, seen))
        return false;
    *measured = atb_evidence_measure(&it.restored, &it.pulses, seen);
    return true;
}

/* In the cancelled current the sum may be empty, so the carrier is measured in the rail that switches most. */
static bool measure_stray(const diagnosis *self, view seen, atb_measurement *measured)
{
    const edge *it = edges_back(&self->stray, 0);
    weighting live_rail = {.left_share = edge_rail_swing(it, LEFT) > edge_rail_swing(it, RIGHT) ? 1 : 0};
    return measure(&self->stray, EVER_S, (view){seen.band, &live_rail, &self->cancelled}, measured);
}

static void report_switch(const edge *it, atb_refusal refusal, const atb_measurement *measured, reports *out)
{
    atb_code code = measured->rate_ppm > 0 ? atb_pulses_code(60 / measured->rate_ppm, 0) : ATB_NO_CODE;
    atb_report *report = reports_add(out, ATB_SWITCH_REPORT, (int)code, it->at_s);
    report->rising = it->rising;
    report->refusal = refusal;
    report->code = *measured;
}

/* Why current that shows in left less right is not the section's own. ATB_TAKEN if it is only the rails' imbalance. */
static atb_refusal stray_refusal(float left_step_a, float right_step_a)
{
    float least_a = smaller(left_step_a, right_step_a), most_a = larger(left_step_a, right_step_a);
    if (least_a < -PLAINLY_ONE_RAIL * most_a)
        return taken();
    if (least_a < PLAINLY_ONE_RAIL * most_a)
        return (atb_refusal){ATB_ONE_RAIL, fabsf(least_a), LEAST_RAIL_STEP * most_a};
    return (atb_refusal){ATB_NOT_OPPOSITE, least_a, 0};
}

static void follow_faint(diagnosis *self, view seen, bool observe, reports *out)
{
    const edge *it = atb_edges_find(&self->faint, seen.envelope, seen.band, self->followed, FAINTEST_SWING_A);
    if (!it || edge_swing(it) >= LEAST_SWING_A)
        return;
    atb_irregularity_take_own(&self->irregularities, &self->faint, seen, out);
    atb_measurement measured = {0};
    if (observe && edge_swing(it) > NOTABLE_SWING_A && measure(&self->faint, EVER_S, seen, &measured))
        report_switch(it, (atb_refusal){ATB_TOO_WEAK, it->high_a, LEAST_HIGH_A}, &measured, out);
}

static void follow_stray(diagnosis *self, view seen, bool observe, reports *out)
{
    const rails *current = band_at(seen.band, self->followed);
    rails as_measured = {{current->rail[LEFT], scaled(current->rail[RIGHT], -1)}};
    phasor parallel = plus(as_measured.rail[LEFT], as_measured.rail[RIGHT]);
    envelope_put(&self->cancelled, self->followed, as_measured, parallel, magnitude(parallel), 0);

    const edge *it = atb_edges_find(&self->stray, &self->cancelled, seen.band, self->followed, LEAST_SWING_A);
    if (!it)
        return;
    atb_irregularity_take_stray(&self->irregularities, &self->stray, of_cancelled(self, seen), out);
    atb_refusal refusal = stray_refusal(edge_rail_swing(it, LEFT), edge_rail_swing(it, RIGHT));
    atb_measurement measured = {0};
    if (observe && !is_taken(refusal) && measure_stray(self, seen, &measured))
        report_switch(it, refusal, &measured, out);
}

/* From the code's last switch on, so it has steps to make up for when it starts. */
static void follow_unseen(diagnosis *self, const coder *decided, view seen, bool observe, reports *out)
{
    int64_t newest = seen.band->steps - 1, since = band_step_at(seen.band, decided->confirmed_s);
    if (self->followed < since) {
        self->followed = since;
        memset(&self->cancelled, 0, sizeof self->cancelled);
    }
    for (int n = 0; n < CATCH_UP_STEPS && self->followed < newest; n++) {
        self->followed++;
        follow_faint(self, seen, observe, out);
        follow_stray(self, seen, observe, out);
    }
}

void atb_diagnosis_step(diagnosis *self, const coder *decided, judgement last, view seen, bool observe, reports *out)
{
    if (last.edge) {
        if (last.refusal.reason != ATB_TOO_FEW_SWITCHES)
            self->refusal = last.refusal;
        atb_irregularity_take_own(&self->irregularities, &decided->edges, seen, out);
        atb_measurement measured = {0};
        if (observe) {
            measure(&decided->edges, EVER_S, seen, &measured);
            report_switch(last.edge, last.refusal, &measured, out);
        }
    }
    if (out->now_s - decided->confirmed_s > PAUSE_S + LATENCY_S)
        follow_unseen(self, decided, seen, observe, out);
    irregularity_step(&self->irregularities, seen, out);
}

/* Whether these edges go on switching between two clear levels since the code ended, as noise does not. */
static bool still_switches(const edges *found, double since_s, view seen, evidence *levels)
{
    stretch recent = {.at_s = {band_newest_s(seen.band)}, .count = 1};
    float least_swing_a = 0;
    for (unsigned age = 0; age < found->count && edges_back(found, age)->at_s > since_s; age++)
        least_swing_a = larger(least_swing_a, SMALLEST_SWING * edge_swing(edges_back(found, age)));
    for (unsigned age = 0; age < found->count && recent.count <= LEAST_EDGES; age++) {
        const edge *it = edges_back(found, age);
        if (it->at_s <= since_s || edge_swing(it) < least_swing_a)
            continue;
        recent.newest_is_high = recent.count == 1 ? it->rising : recent.newest_is_high;
        recent.at_s[recent.count++] = it->at_s;
    }
    if (recent.count < 3 || recent.at_s[0] - recent.at_s[1] > PAUSE_S + LATENCY_S)
        return false;
    *levels = atb_evidence_gather(&recent, seen);
    return levels->step_a[LEVEL] > NOTABLE_SWING_A && levels->spread_a[LEVEL] < CLEAR_SPREAD * levels->step_a[LEVEL];
}

/* The same in the weighted sum. That has parallel current too if it leans to one rail, and the other then falls. */
static bool sum_still_switches(const edges *found, double since_s, view seen, evidence *levels)
{
    return still_switches(found, since_s, seen, levels) &&
           smaller(levels->step_a[LEFT], levels->step_a[RIGHT]) >=
               -PLAINLY_ONE_RAIL * larger(levels->step_a[LEFT], levels->step_a[RIGHT]);
}

static atb_refusal level_refusal(const evidence *levels)
{
    float weaker_a = smaller(levels->high_a[LEFT], levels->high_a[RIGHT]);
    float stronger_a = larger(levels->high_a[LEFT], levels->high_a[RIGHT]);
    if (stronger_a > LEAST_SWING_A && weaker_a < DEAD_RAIL * stronger_a)
        return (atb_refusal){ATB_ONE_RAIL, weaker_a, LEAST_RAIL_RATIO * stronger_a};
    if (stronger_a > LEGAL_LEAST_HIGH_A && weaker_a < LEAST_RAIL_RATIO * stronger_a)
        return (atb_refusal){ATB_UNEVEN_RAILS, weaker_a, LEAST_RAIL_RATIO * stronger_a};
    return at_least(levels->high_a[LEVEL], LEAST_HIGH_A, ATB_TOO_WEAK);
}

static atb_loss loss_by(atb_refusal refusal, atb_loss otherwise)
{
    switch (refusal.reason) {
    case ATB_TOO_WEAK:
        return ATB_LOST_TOO_WEAK;
    case ATB_TOO_SHALLOW:
        return ATB_LOST_TOO_SHALLOW;
    case ATB_WRONG_RATE:
        return ATB_LOST_WRONG_RATE;
    case ATB_WRONG_DUTY:
        return ATB_LOST_WRONG_DUTY;
    case ATB_ONE_RAIL:
        return ATB_LOST_ONE_RAIL;
    case ATB_UNEVEN_RAILS:
        return ATB_LOST_UNEVEN_RAILS;
    case ATB_NOT_OPPOSITE:
        return ATB_LOST_PARALLEL;
    case ATB_IN_NOISE:
        return ATB_LOST_DISTURBED;
    default:
        return otherwise;
    }
}

void atb_diagnosis_explain(const diagnosis *self, const coder *decided, view seen, atb_report *lost)
{
    for (int rail = LEFT; rail <= RIGHT; rail++)
        lost->level_a[rail] = magnitude(band_at(seen.band, seen.band->steps - 1)->rail[rail]);

    double since_s = decided->ended_s + RINGING_S;
    evidence levels;
    if (sum_still_switches(&decided->edges, since_s, seen, &levels)) {
        lost->refusal = first_refusal(level_refusal(&levels), self->refusal);
        lost->loss = ATB_LOST_NOT_CONFIRMED;
        measure(&decided->edges, since_s, seen, &lost->code);
    } else if (sum_still_switches(&self->faint, since_s, seen, &levels)) {
        lost->refusal = level_refusal(&levels);
        measure(&self->faint, since_s, seen, &lost->code);
    } else if (still_switches(&self->stray, since_s, of_cancelled(self, seen), &levels)) {
        lost->refusal = stray_refusal(levels.step_a[LEFT], levels.step_a[RIGHT]);
        measure_stray(self, seen, &lost->code);
    }
    lost->loss = loss_by(lost->refusal, lost->loss);
}

bool atb_diagnosis_is_valid(const diagnosis *self)
{
    return atb_irregularities_are_valid(&self->irregularities) && atb_edges_are_valid(&self->faint) &&
           atb_edges_are_valid(&self->stray) && is_within(self->refusal.reason, ATB_TAKEN, ATB_REFUSAL_REASONS - 1);
}
