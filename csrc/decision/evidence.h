/* What the levels between a row of switches show, in the weighted sum and in each rail. It measures; proof.h judges. */
#ifndef ATB_EVIDENCE_H
#define ATB_EVIDENCE_H

#include "decision/pulses.h"
#include "dsp/weighting.h"

/* The signal as the decision reads it. */
typedef struct {
    const band *band;
    const weighting *weighting;
    const envelope *envelope;
} view;

/* High and low levels in turn, between these times. */
typedef struct {
    double at_s[MOST_RUN_EDGES]; /* newest first */
    int count;
    bool newest_is_high;
} stretch;

typedef struct {
    figures high_a, low_a; /* by LEFT, RIGHT and LEVEL, as are the next three */
    figures step_a;        /* from low to high */
    figures error_a;       /* its standard error */
    figures spread_a;      /* the RMS variation of the levels */
    float wobble_a;        /* of the sum, mostly by its stillest steps */
    float beat_a;          /* the amplitude in left less right of a carrier that beats in step with the switches */
    float steadiest_a;     /* where that is strong, the least RMS variation of any weighting's level; else the step */
    float unsettled_a;     /* how far slow edges keep the levels' means from where they are heading */
    float sinking_a;       /* the same by the low levels alone, where the carrier's variation cannot hide it */
} evidence;

/* A run as it was in the track, with the filter's effect undone. */
typedef struct {
    float high_a[LEVEL + 1], low_a[LEVEL + 1];
    float duty;
    float offset_hz; /* of the carrier from 75 Hz, as it shows */
} restored_run;

/* A run of pulses, and what it shows. */
typedef struct {
    pulse_run pulses;
    evidence found;
    restored_run restored;
} candidate;

evidence atb_evidence_gather(const stretch *levels, view seen);

/* Fills in the rest from its pulses. */
void atb_candidate_measure(candidate *self, view seen);

/* From at most `most` of the newest edges. False if those are no run. */
bool atb_candidate_find(candidate *self, const edges *found, int most, view seen);

/* Of the carrier from 75 Hz, from its turn between one step and the next. */
float atb_evidence_rough_offset_hz(const restored_run *restored, const pulse_run *pulses);

atb_measurement atb_evidence_measure(const restored_run *restored, const pulse_run *pulses, view seen);

/* How far the carrier at the newest edge is from where the periods before it would have it, as a part of a turn. */
float atb_evidence_phase_jump(const pulse_run *pulses, view seen);

/* The RMS noise in the sum up to the newest edge, whatever the section's own current did meanwhile. */
float atb_evidence_noise_a(const edges *found, view seen);

#endif
