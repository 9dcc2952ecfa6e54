#include "code.h"

#include <string.h>

/* A gap of 1.6 s must be bridged (STMA-14945), and the switch that ends it takes 0.19 s to be seen. What is left of
 * 2.03 s (STMA-14905) is for the unit's cycle. */
#define SILENCE_S 1.9
#define LEAST_HOLD_S 1.65
#define CONFIRMATION_S 3.45 /* how long the old code stands while new switching is confirmed */
#define PAUSE_S 0.72        /* longer than any code stays high or low: 80 % of a period at 72 a minute */
#define BORDER_S 0.4        /* the switches with which a border cuts a code short lie within this */
#define LATENCY_S 0.2       /* from a switch to its edge */
#define SAME_SWITCH_S 0.04  /* the views' edges of one switch lie closer together than this */

enum {
    /* A border adds at most three odd intervals: a cut pulse, a gap and a cut pulse. With one regular interval on
     * either side, that makes six edges which can keep a period that is neither section's. Seven cannot. */
    SAFE_EDGES = 7,
    QUICK_EDGES = 6,
    HOLDING_EDGES = 4, /* keep a code that stands already */
};

void coder_init(coder *self)
{
    memset(self, 0, sizeof *self);
    self->confirmed_s = self->ended_s = self->switched_s = -SILENCE_S;
}

static double edge_time(const train *pulses, const band *signal, int index)
{
    return band_time(signal, pulses->edge[index]->at);
}

/* Six edges do if they keep time well, and if the oldest interval cannot be the old section's. */
static bool long_enough(const train *pulses, const band *signal, double confirmed_s)
{
    if (pulses->count >= SAFE_EDGES)
        return true;
    return pulses->count == QUICK_EDGES && pulses->jitter < 0.04f && edge_time(pulses, signal, QUICK_EDGES - 2) > confirmed_s + SAME_SWITCH_S;
}

/* The first switch of a train that has just become the code. */
static double beginning(const coder *self, const train *pulses, const band *signal)
{
    int first = pulses->count - 1;
    double began_s = edge_time(pulses, signal, first), old_s = self->confirmed_s + SAME_SWITCH_S;
    if (self->pending.switches > pulses->count + 2 && self->pending.since_s < began_s)
        return self->pending.since_s; /* noise broke up its first periods */
    if (began_s < old_s)
        return edge_time(pulses, signal, first - 1); /* the old code's last switch happened to fit */
    if (pulses->edge[first + 1]) {
        double before_s = edge_time(pulses, signal, first + 1);
        float due_s = pulses->edge[first]->rising ? pulses->period_s - pulses->high_s : pulses->high_s;
        if (before_s > old_s && began_s - before_s < (double)due_s + SAME_SWITCH_S)
            return before_s; /* the border cut its first pulse or gap short */
    }
    return began_s;
}

static void confirm(coder *self, atb_code code, const train *pulses, const evidence *found, const band *signal, reports *out)
{
    if (code != self->code) {
        atb_report *report = reports_add(out, ATB_CODE_REPORT, (int)code, beginning(self, pulses, signal));
        report->code = evidence_measure(found, pulses, signal);
        self->code = code;
        self->noise = found->noise;
    }
    self->confirmed_s = self->ended_s = self->switched_s = edge_time(pulses, signal, 0);
    self->pending = (pending){0};
}

/* Whether a train makes a new code. Its weakest view must show most standard errors where another section's code in one
 * rail and noise in the other could together look like a weak code. */
static bool proves(const coder *self, const train *pulses, const evidence *found, const band *signal)
{
    return long_enough(pulses, signal, self->confirmed_s) &&
           edge_is_own(pulses->edge[0], signal, pulses->view, found->noise.excess_a) &&
           evidence_is_own(found, evidence_could_be_foreign(found, pulses) ? 4.0f : 2.0f) &&
           noise_spares(&found->noise, pulses->view);
}

static void note_switch(coder *self, double at_s)
{
    if (at_s < self->switched_s + SAME_SWITCH_S)
        return;
    pending *new = &self->pending;
    if (new->switches == 0)
        new->since_s = at_s;
    if (new->switches <= 1)
        new->second_s = at_s;
    new->switches++;
    self->switched_s = at_s;
}

static void take_edge(coder *self, int view, const band *signal, monitor *watch, reports *out)
{
    const edge *newest = edges_back(&self->edges[view], 0);
    double at_s = band_time(signal, newest->at);
    if (at_s < self->confirmed_s + SAME_SWITCH_S)
        return; /* another view has dealt with it */
    bool own = noise_spares(&self->noise, view) && edge_is_own(newest, signal, view, self->noise.excess_a);
    if (own && edge_swing(newest) > noise_swing(&self->noise))
        note_switch(self, at_s);

    train pulses;
    if (!train_find(&pulses, &self->edges[view], signal, view, HOLDING_EDGES))
        return;
    evidence found;
    evidence_gather(&found, &pulses, signal);
    monitor_train(watch, &pulses, &found, signal, out);

    if (self->code != ATB_NO_CODE && pulses.count >= SAFE_EDGES && evidence_is_own(&found, 2)) {
        if (noise_spares(&found.noise, view))
            self->noise = found.noise;
        else
            memcpy(self->noise.wobble_a, found.noise.wobble_a, sizeof found.noise.wobble_a);
    }
    if (self->code != ATB_NO_CODE && train_code(&pulses, 1) == self->code) {
        if (own && evidence_is_own(&found, -1) && evidence_is_code(&found, &pulses))
            confirm(self, self->code, &pulses, &found, signal, out);
        return;
    }
    atb_code code = train_code(&pulses, 0);
    if (code == ATB_NO_CODE) {
        if (train_code(&pulses, 2) == ATB_NO_CODE && pulses.jitter < 0.04f && proves(self, &pulses, &found, signal))
            self->pending.invalid = true;
    } else if (evidence_is_code(&found, &pulses)) {
        if (proves(self, &pulses, &found, signal))
            confirm(self, code, &pulses, &found, signal, out);
        else if (own && evidence_is_own(&found, 2)) {
            note_switch(self, at_s);
            int before = self->pending.switches - pulses.count;
            if (code <= ATB_CODE96 && before > 0 && before <= 3)
                self->pending.since_s = self->pending.second_s; /* the first switch was the border, and a short gap followed */
        }
    }
}

static void lose(coder *self, atb_loss why, reports *out)
{
    reports_add(out, ATB_CODE_REPORT, ATB_NO_CODE, self->ended_s)->loss = why;
    self->code = ATB_NO_CODE;
    self->noise = (noise){0};
}

/* A switch or two and then a pause are the old section's end, not a new code's beginning. That can happen only once. */
static void take_pause(coder *self)
{
    pending *new = &self->pending;
    if (self->code == ATB_NO_CODE) {
        *new = (pending){0};
    } else if (self->switched_s - new->since_s < BORDER_S && !new->after_gap) {
        self->ended_s = self->switched_s;
        *new = (pending){.after_gap = true};
    } else if (new->after_gap) {
        new->invalid = true;
    }
}

static void watch_clock(coder *self, reports *out)
{
    pending *new = &self->pending;
    double quiet_s = out->now_s - self->switched_s;
    if (new->switches > 0 && quiet_s > PAUSE_S + LATENCY_S)
        take_pause(self);
    bool overdue = new->switches > 0 && out->now_s - new->since_s > CONFIRMATION_S;
    if (self->code != ATB_NO_CODE) {
        if (quiet_s > SILENCE_S)
            lose(self, ATB_NO_SWITCHING, out);
        else if (overdue)
            lose(self, ATB_NOT_CONFIRMED, out);
        else if (new->invalid && out->now_s - self->ended_s > LEAST_HOLD_S)
            lose(self, ATB_INVALID_SWITCHING, out);
    }
    if (self->code == ATB_NO_CODE && (overdue || new->invalid))
        *new = (pending){0};
}

void coder_step(coder *self, const band *signal, monitor *watch, reports *out)
{
    /* Without a code, even faint edges are followed: they show a recording that is scaled wrongly. */
    float least_swing_a = self->code == ATB_NO_CODE ? 0.025f : 1.7f;
    for (int view = BOTH; view >= LEFT; view--)
        if (edges_find(&self->edges[view], signal, view, least_swing_a))
            take_edge(self, view, signal, watch, out);
    watch_clock(self, out);
}
