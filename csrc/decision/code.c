#include "decision/code.h"

#include <string.h>

#include "decision/hindsight.h"
#include "decision/limits.h"
#include "decision/proof.h"
#include "decision/spectrum.h"
#include "validity.h"

void atb_coder_init(coder *self)
{
    memset(self, 0, sizeof *self);
    self->state = NO_CODE;
    self->code = ATB_NO_CODE;
    self->rest_a = LEGAL_DISTURBANCE_A; /* until a code shows less */
    self->confirmed_s = self->previous_s = self->ended_s = self->certain_s = self->proven_s = -SILENCE_S;
}

static bool is_changing(const coder *self) { return self->state == CHANGING || self->state == CHANGING_AFTER_GAP; }

/* Winds the first clock, for a switch that is proven to be the section's own. */
static void refresh(coder *self, double at_s, double hold_s)
{
    if (at_s > self->proven_s) {
        self->proven_s = at_s;
        self->fresh_until_s = fmax(self->fresh_until_s, at_s + hold_s);
    }
}

/* ---- Evidence for the code that stands ---- */

static void confirm(coder *self, double at_s, double hold_s)
{
    ATB_ASSERT(self->code != ATB_NO_CODE);
    self->state = HOLDING;
    self->previous_s = fmax(self->confirmed_s, at_s - PAUSE_S);
    self->confirmed_s = self->ended_s = at_s;
    self->certain_s = fmax(self->certain_s, at_s);
    refresh(self, at_s, hold_s);
    self->next = (new_switching){0};
}

/* If the newest edge is in doubt, so are the two before it: noise can lengthen a run by that much. */
static void confirm_run(coder *self, const candidate *it, bool certain, view seen)
{
    float gain = self->state == NO_CODE ? 1 : REST_GAIN;
    self->rest_a += gain * (atb_impostors_renewed_rest_a(&it->found, self->rest_a, seen) + ALMOST_ZERO - self->rest_a);
    self->rhythm = atb_rhythm_of(&it->pulses, &it->found);
    self->weighed_s = it->pulses.edge[0]->at_s;
    if (certain)
        confirm(self, it->pulses.edge[0]->at_s, SILENCE_S);
    else
        confirm(self, it->pulses.edge[LEAST_EDGES - 1]->at_s, SILENCE_IN_NOISE_S);
}

/* The second channel's, on the run's newest periods. */
static atb_refusal second_opinion(atb_code code, const pulse_run *pulses, view seen)
{
    double to_s = pulses->edge[0]->at_s;
    double from_s = fmax(pulses_oldest_s(pulses), to_s - SPECTRUM_PERIODS * (double)pulses->period_s);
    return atb_spectrum_agrees(code, from_s, to_s, seen.band, seen.envelope);
}

static bool has_like_swing(const coder *self, const edge *it)
{
    return edge_swing(it) > LIKE_SWING * self->rhythm.swing_a && LIKE_SWING * edge_swing(it) < self->rhythm.swing_a;
}

/* A code that stands is kept on less than a new one needs: its run has to speak against it. But a run of another size
 * or phase can be the next track's code, which shows when the section's own has ended. */
static atb_refusal run_keeps_code(coder *self, const candidate *it, certainty grade, view seen)
{
    const pulse_run *pulses = &it->pulses;
    atb_refusal verdict = at_most(pulses->slip, ON_TIME, ATB_IRREGULAR);
    verdict = first_refusal(verdict, atb_proof_has_code_shape(it, HOLDING_DUTY, seen));
    verdict = first_refusal(verdict, atb_proof_is_in_both_rails(&it->found, seen));
    const edge *newest = pulses->edge[0];
    bool goes_on = has_like_swing(self, newest) && fabsf(atb_rhythm_lateness(&self->rhythm, newest)) < ON_TIME;
    if (is_taken(verdict) && grade != CERTAIN && !goes_on)
        verdict = atb_impostors_cannot_make_run(it, 1, seen);
    if (!is_taken(verdict))
        return verdict;
    verdict = second_opinion(self->code, pulses, seen);
    if (is_taken(verdict))
        self->agreed_s = pulses->edge[0]->at_s;
    bool agreed_lately = self->state == HOLDING && pulses->edge[0]->at_s < self->agreed_s + AGREEMENT_S;
    return agreed_lately ? taken() : verdict;
}

/* Whether the last `length_s` follow the code's rhythm by more than disturbances can. */
static bool rhythm_shows(const coder *self, double length_s, view seen)
{
    stretch due;
    double to_s = band_newest_s(seen.band);
    if (length_s < LEAST_CHECK_PERIODS * (double)self->rhythm.period_s ||
        !atb_rhythm_stretch(&self->rhythm, to_s - length_s, to_s, &due))
        return false;
    claim it = {&self->rhythm, to_s - length_s, to_s, length_s < LONGEST_CHECK_S ? due.count : MURKY_EDGES, 1};
    evidence found = atb_evidence_gather(&due, seen);
    bool falls_low = found.low_a[LEVEL] <= MOST_LOW_A + SHORT_GAP_REST * found.step_a[LEVEL];
    return falls_low && found.step_a[LEVEL] > LIKE_SWING * self->rhythm.step_a && found.high_a[LEVEL] >= LEAST_HIGH_A &&
           is_taken(atb_proof_is_in_both_rails(&found, seen)) &&
           is_taken(atb_impostors_cannot_make_code(&found, it, seen));
}

/* Where noise leaves single edges in doubt, a stretch of the envelope can still prove the code. It proves only that
 * the code was there after the stretch began, so that is when the code counts as confirmed. */
static void check_rhythm(coder *self, view seen)
{
    static const double lengths_s[] = {LONGEST_CHECK_S / 2, LONGEST_CHECK_S};
    double to_s = band_newest_s(seen.band);
    self->checked_s = to_s;
    bool is_refuted = self->refuted_s > self->confirmed_s && to_s - self->refuted_s < LONGEST_CHECK_S;
    if (is_refuted || atb_pulses_code(self->rhythm.period_s, HOLDING_RATE_PPM) != self->code)
        return;
    for (size_t n = 0; n < sizeof lengths_s / sizeof lengths_s[0]; n++) {
        double from_s = to_s - lengths_s[n];
        if (from_s <= self->confirmed_s || !rhythm_shows(self, lengths_s[n], seen))
            continue;
        if (is_taken(atb_spectrum_agrees(self->code, to_s - LONGEST_CHECK_S, to_s, seen.band, seen.envelope))) {
            self->agreed_s = to_s;
            confirm(self, from_s, SILENCE_IN_NOISE_S);
        }
        return;
    }
}

/* ---- New switching ---- */

static void note_switch(coder *self, const edge *it, certainty grade, view seen)
{
    new_switching *next = &self->next;
    if (next->count == 0) {
        /* The last two switches that fitted the old code can have been the new one's. Its run will tell, unless a
         * disturbance breaks that up. */
        bool after_pause = it->at_s - edges_back(&self->edges, 1)->at_s > PAUSE_S;
        next->earliest_s = after_pause || !is_disturbed(seen) ? it->at_s : self->previous_s;
        next->first_s = it->at_s;
        next->latest_s = (double)INFINITY;
        if (after_pause && grade == CERTAIN && self->state == HOLDING) /* that was the border's gap */
            self->state = BRIDGING;
    }
    bool is_past_border =
        self->state == BRIDGING || self->state == CHANGING_AFTER_GAP || it->at_s > next->first_s + BORDER_S;
    if (grade != DOUBTFUL && is_past_border)
        next->latest_s = fmin(next->latest_s, it->at_s);
    if (next->likely == 0)
        next->first_likely_s = it->at_s;
    next->last_s = it->at_s;
    next->count += next->count < MOST_STRAY_EDGES;
    next->likely += grade != DOUBTFUL && next->likely < MOST_STRAY_EDGES;

    if (self->state == HOLDING)
        self->state = CHANGING;
    else if (self->state == BRIDGING)
        self->state = CHANGING_AFTER_GAP;
    if (grade == CERTAIN) {
        self->certain_s = it->at_s;
        refresh(self, it->at_s, SILENCE_S);
    }
}

/* The first clock has run out. If hindsight cannot yet prove a later switch, it gets the time that noise is allowed. */
static void look_back(coder *self, view seen)
{
    double switch_s;
    if (atb_hindsight_finds_switch(&self->edges, self->proven_s, self->rest_a, seen, &switch_s))
        refresh(self, switch_s, SILENCE_S);
    else if (is_disturbed(seen) && self->plausible_s > self->proven_s)
        self->fresh_until_s = fmax(self->fresh_until_s, self->certain_s + SILENCE_IN_NOISE_S);
}

/* How long the level before an edge lasts in a run's code. */
static double level_before_s(const pulse_run *pulses, const edge *it)
{
    return (double)(it->rising ? pulses->period_s - pulses->high_s : pulses->high_s);
}

/* A run's first switch lies at most one level before its oldest edge, where a border or noise can have hidden it. */
static double earliest_start_s(const coder *self, const pulse_run *pulses)
{
    const edge *oldest = pulses->edge[pulses->count - 1];
    return fmax(self->previous_s, oldest->at_s - level_before_s(pulses, oldest));
}

/* The same, with the edges before the run that are on time for it: those between can have been lost. */
static double first_on_time_s(const coder *self, const candidate *it, view seen)
{
    rhythm code = atb_rhythm_of(&it->pulses, &it->found);
    double first_s = earliest_start_s(self, &it->pulses);
    for (unsigned age = 0; age < self->edges.count; age++) {
        const edge *early = edges_back(&self->edges, age);
        if (early->at_s <= self->confirmed_s + SAME_SWITCH_S)
            break;
        double hidden_s = is_disturbed(seen) ? level_before_s(&it->pulses, early) : 0;
        if (fabsf(atb_rhythm_lateness(&code, early)) < ON_TIME)
            first_s = fmin(first_s, early->at_s - hidden_s);
    }
    return fmax(self->previous_s, first_s);
}

/* A code is on its way. It may have begun later than was feared so far, if no more than a border's switches came before
 * its run, and no disturbance can have broken that up. That earns it the time to be confirmed, and no more. */
static void note_promise(coder *self, const candidate *it, view seen)
{
    new_switching *next = &self->next;
    const pulse_run *pulses = &it->pulses;
    bool is_whole = next->count < MOST_STRAY_EDGES && next->count - pulses->count <= BORDER_EDGES &&
                    atb_impostors_are_calm(&it->found, seen);
    if (!is_changing(self) || !is_whole)
        return;
    double due_s = pulses_oldest_s(pulses) + CONFIRMING_PERIODS * (double)pulses->period_s + LATENCY_S;
    double began_s = fmin(first_on_time_s(self, it, seen), next->latest_s);
    next->earliest_s = fmax(next->earliest_s, fmin(began_s, due_s - CONFIRMATION_S));
}

/* The first switch of a run that has just become the code. */
static double beginning(const coder *self, atb_code code, const pulse_run *pulses)
{
    double began_s = pulses_oldest_s(pulses), old_s = self->confirmed_s + SAME_SWITCH_S;
    if (self->next.likely > pulses->count + 2 && self->next.first_likely_s < began_s)
        return self->next.first_likely_s; /* noise broke up its first periods */
    /* A switch that fits the old code too can be either's. Early is restrictive, but not for code75, which ends ATB. */
    if (began_s < old_s)
        return code == ATB_CODE75 ? pulses->edge[pulses->count - 2]->at_s : self->confirmed_s;
    const edge *oldest = pulses->edge[pulses->count - 1], *before = pulses->edge[pulses->count];
    if (before && before->at_s > old_s && began_s - before->at_s < level_before_s(pulses, oldest) + SAME_SWITCH_S)
        return before->at_s; /* the border cut its first pulse or gap short */
    return began_s;
}

/* Six edges do if they keep time well. Of a new code's edges only the oldest two can fit the old code, as three make a
 * period. A run with more of those is the old code itself, with a disturbance's pulses in between. */
static atb_refusal keeps_time(const coder *self, atb_code code, const pulse_run *pulses)
{
    int fresh = 0;
    while (fresh < pulses->count && pulses->edge[fresh]->at_s > self->confirmed_s + SAME_SWITCH_S)
        fresh++;
    float needed = pulses->jitter < STEADY_JITTER ? QUICK_EDGES : SAFE_EDGES;
    atb_refusal verdict = at_most(pulses->jitter, RAGGED_JITTER, ATB_IRREGULAR);
    verdict = first_refusal(verdict, at_least((float)pulses->count, needed, ATB_TOO_FEW_SWITCHES));
    if (code == self->code)
        return verdict;
    return first_refusal(verdict, at_least((float)fresh, QUICK_EDGES - 1, ATB_TOO_FEW_SWITCHES));
}

static atb_refusal wrong_rate(const pulse_run *pulses)
{
    float rate_ppm = 60 / pulses->period_s, nearest_ppm = code_rate_ppm(atb_pulses_nearest_code(pulses->period_s));
    return (atb_refusal){ATB_WRONG_RATE, rate_ppm,
                         nearest_ppm + copysignf(LEGAL_RATE_OFFSET_PPM, rate_ppm - nearest_ppm)};
}

/* Own switching that keeps time well at no code's rate will never be confirmed. */
static atb_refusal refuse_rate(coder *self, const candidate *it, view seen)
{
    const pulse_run *pulses = &it->pulses;
    float newest_periods_s =
        (float)(pulses->edge[0]->at_s - pulses->edge[2]->at_s + pulses->edge[1]->at_s - pulses->edge[3]->at_s);
    bool is_plain = atb_pulses_code(newest_periods_s / 2, 0) == ATB_NO_CODE && pulses->jitter < STEADY_JITTER &&
                    is_taken(keeps_time(self, ATB_NO_CODE, pulses)) &&
                    atb_pulses_code(pulses->period_s, 2 * HOLDING_RATE_PPM) == ATB_NO_CODE;
    if (is_plain && is_taken(atb_proof_run_is_own(it, seen))) {
        self->next = (new_switching){0};
        self->state = self->state == NO_CODE ? NO_CODE : FALLING;
        self->falls_s = self->ended_s + LEAST_HOLD_S;
    }
    return wrong_rate(pulses);
}

/* A new code needs both channels (STMA-2265). */
static atb_refusal try_code(coder *self, atb_code code, const candidate *it, bool certain, view seen, reports *out)
{
    const pulse_run *pulses = &it->pulses;
    double to_s = pulses->edge[0]->at_s;
    atb_refusal verdict =
        first_refusal(atb_proof_has_code_shape(it, 0, seen), atb_proof_is_in_both_rails(&it->found, seen));
    if (!is_taken(verdict))
        return verdict;
    note_promise(self, it, seen);
    verdict = atb_proof_run_is_own(it, seen);
    if (is_taken(verdict)) /* whether or not it is a code yet; noise can have added its newest edges */
        refresh(self, pulses->edge[LEAST_EDGES - 1]->at_s, SILENCE_S);
    verdict = first_refusal(keeps_time(self, code, pulses), verdict);
    if (is_taken(verdict) && code != self->code)
        verdict = atb_proof_survives_murk(it, seen);
    if (is_taken(verdict) && self->state == NO_CODE) /* an impostor can try for as long as there is no code */
        verdict = atb_impostors_cannot_make_run(it, FIRST_CODE_MARGIN, seen);
    if (is_taken(verdict))
        verdict = second_opinion(code, pulses, seen);
    if (!is_taken(verdict))
        return verdict;

    if (code != self->code) {
        atb_report *report = reports_add(out, ATB_CODE_REPORT, (int)code, beginning(self, code, pulses));
        report->code = atb_evidence_measure(&it->restored, pulses, seen);
        self->code = code;
    }
    self->agreed_s = to_s;
    confirm_run(self, it, certain, seen);
    return taken();
}

/* ---- Each edge ---- */

/* `fits` tells whether the newest edge is likely, and the switch that the standing code had due. */
static atb_refusal judge_run(coder *self, certainty grade, bool fits, view seen, reports *out)
{
    candidate it;
    if (!atb_candidate_find(&it, &self->edges, fits ? RECENT_EDGES : MOST_RUN_EDGES, seen))
        return (atb_refusal){ATB_TOO_FEW_SWITCHES, (float)it.pulses.count, QUICK_EDGES};
    atb_impostors_trim_run(&it, &self->edges, seen);
    atb_code code = atb_pulses_code(it.pulses.period_s, HOLDING_RATE_PPM);
    if (code != self->code)
        code = atb_pulses_code(it.pulses.period_s, 0);
    /* Even a run that is refused tells when the new switching began. At no code's rate, a border can give the least. */
    if (is_changing(self) && (code != ATB_NO_CODE || it.pulses.count > LEAST_EDGES))
        self->next.earliest_s = fmin(self->next.earliest_s, earliest_start_s(self, &it.pulses));
    if (code == ATB_NO_CODE)
        return refuse_rate(self, &it, seen);
    if (!is_taken(atb_proof_has_code_shape(&it, HOLDING_DUTY, seen)) && atb_impostors_are_calm(&it.found, seen))
        self->refuted_s = it.pulses.edge[0]->at_s;
    bool is_steady = it.pulses.count >= QUICK_EDGES && it.pulses.jitter < STEADY_JITTER;
    if (code != self->code || !(fits || grade == CERTAIN || (grade == LIKELY && is_steady)))
        return try_code(self, code, &it, grade == CERTAIN || (grade == LIKELY && is_steady), seen, out);

    atb_refusal verdict = run_keeps_code(self, &it, grade, seen);
    if (is_taken(verdict))
        confirm_run(self, &it, true, seen);
    else
        note_promise(self, &it, seen);
    return verdict;
}

/* Whether an edge is the very switch that the code had due after its last confirmed one. The rhythm follows any edge
 * that is nearly on time. */
static bool is_next_switch(coder *self, const edge *it)
{
    if (self->state == NO_CODE || !has_like_swing(self, it) || it->at_s > self->confirmed_s + SILENCE_IN_NOISE_S)
        return false;
    float lateness = atb_rhythm_lateness(&self->rhythm, it);
    if (fabsf(lateness) < NEARLY_ON_TIME)
        atb_rhythm_follow(&self->rhythm, it, lateness);
    return fabsf(lateness) < ON_TIME && (float)(it->at_s - self->confirmed_s) < (1 - ON_TIME) * self->rhythm.period_s &&
           self->state == HOLDING;
}

static atb_refusal take_edge(coder *self, const edge *it, view seen, reports *out)
{
    atb_refusal verdict = atb_proof_edge_is_plausible(it, seen), doubt;
    if (!is_taken(verdict)) {
        note_switch(self, it, DOUBTFUL, seen);
        return verdict;
    }
    self->plausible_s = it->at_s;
    certainty grade = atb_proof_edge_certainty(&self->edges, self->rest_a, seen, &doubt);
    if (grade == LIKELY && self->state != NO_CODE && has_shrunk_to_foreign(edge_swing(it), self->rhythm.swing_a, seen))
        grade = DOUBTFUL;
    bool fits = is_next_switch(self, it) && grade != DOUBTFUL;
    if (fits && it->at_s < self->weighed_s + WEIGH_EVERY_S) {
        confirm(self, it->at_s, SILENCE_S); /* between two weighings that is enough */
        return taken();
    }

    if (!fits)
        note_switch(self, it, grade, seen);
    verdict = judge_run(self, grade, fits, seen, out);
    if (fits && !is_taken(verdict))
        note_switch(self, it, grade, seen);
    return verdict.reason == ATB_TOO_FEW_SWITCHES ? first_refusal(doubt, verdict) : verdict;
}

/* ---- The clocks ---- */

/* A switch or two and then a pause are the old section's end, not a new code's beginning. That happens only once. */
static void take_pause(coder *self)
{
    new_switching *next = &self->next;
    if (self->state == NO_CODE) {
        *next = (new_switching){0};
    } else if (self->state == CHANGING_AFTER_GAP && next->likely > 0) {
        /* A gap can end with one switch, and the least time then counts from that. */
        double gap_ends_by_s = fmax(self->ended_s + LEGAL_GAP_S, self->confirmed_s + LEAST_HOLD_S);
        self->falls_s = (next->count == 1 ? fmin(next->last_s, gap_ends_by_s) : self->ended_s) + LEAST_HOLD_S;
        self->state = FALLING;
    } else if (self->state == CHANGING && next->last_s - next->first_s < BORDER_S) {
        self->ended_s = next->likely > 0 ? next->last_s : self->ended_s;
        self->state = BRIDGING;
        *next = (new_switching){0};
    }
}

static void lose(coder *self, atb_loss why, reports *out)
{
    reports_add(out, ATB_CODE_REPORT, ATB_NO_CODE, self->ended_s)->loss = why;
    self->code = ATB_NO_CODE;
    self->state = NO_CODE;
}

/* STMA-2269, STMA-14905 */
static void watch_clocks(coder *self, view seen, reports *out)
{
    new_switching *next = &self->next;
    double now_s = out->now_s;
    if (next->count > 0 && now_s - next->last_s > PAUSE_S + LATENCY_S)
        take_pause(self);
    if (self->state == NO_CODE) {
        if (next->count > 0 && now_s - next->first_s > CONFIRMATION_S)
            *next = (new_switching){0};
        return;
    }

    if (now_s - self->confirmed_s > LONGEST_CHECK_S / 2 && self->state != FALLING &&
        band_newest_s(seen.band) > self->checked_s + RECHECK_S)
        check_rhythm(self, seen);

    if (now_s > self->fresh_until_s)
        look_back(self, seen);

    if (now_s > self->fresh_until_s)
        lose(self, ATB_LOST_NO_SWITCHING, out);
    else if (is_changing(self) && now_s - next->earliest_s > CONFIRMATION_S)
        lose(self, ATB_LOST_NOT_CONFIRMED, out);
    else if (self->state == FALLING && now_s > self->falls_s)
        lose(self, ATB_LOST_NOT_CONFIRMED, out);
}

judgement atb_coder_step(coder *self, view seen, reports *out)
{
    judgement result = {atb_edges_find(&self->edges, seen.envelope, seen.band, seen.band->steps - 1, LEAST_SWING_A),
                        taken()};
    if (result.edge)
        result.refusal = take_edge(self, result.edge, seen, out);
    watch_clocks(self, seen, out);
    ATB_ASSERT((self->state == NO_CODE) == (self->code == ATB_NO_CODE));
    return result;
}

bool atb_coder_is_valid(const coder *self)
{
    return atb_edges_are_valid(&self->edges) && is_within(self->state, NO_CODE, FALLING) &&
           is_within(self->code, ATB_NO_CODE, ATB_CODE220) && (self->state == NO_CODE) == (self->code == ATB_NO_CODE) &&
           is_within(self->next.count, 0, MOST_STRAY_EDGES) && is_within(self->next.likely, 0, MOST_STRAY_EDGES) &&
           !isnan(self->rest_a) && !isnan(self->fresh_until_s) && !isnan(self->next.earliest_s) &&
           !isnan(self->falls_s);
}
