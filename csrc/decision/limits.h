/* Every threshold of the decision, with the figure of the SRS that it derives from.
 *
 * Currents are RMS amperes. A name that ends in _S is in seconds, and one without a unit is a ratio or a count.
 * "Measured" marks a margin that was set on the campaign's synthetic signals (docs/decoder.md).
 */
#ifndef ATB_LIMITS_H
#define ATB_LIMITS_H

#include "atb_decoder.h"

/* ---- The legal signal and the legal disturbances ---- */

#define LEGAL_CARRIER_OFFSET_HZ 3.0f /* STMA-2272 */
#define LEGAL_RATE_OFFSET_PPM 3.0f   /* STMA-2274 */
#define LEGAL_LEAST_HIGH_A 6.5f      /* STMA-2275 */
#define LEGAL_MOST_HIGH_A 25.0f      /* STMA-2275 */
#define LEGAL_MOST_LOW_A 3.0f        /* STMA-2275 */
#define LEGAL_IMBALANCE_A 3.5f       /* STMA-2276 */
#define LEGAL_LEAST_DUTY 0.2f        /* STMA-2277 */
#define LEGAL_GAP_S 1.4              /* STMA-2278 */
#define LEGAL_FOREIGN_A 3.5f         /* STMA-2279 */
#define LEGAL_VARIATION 0.15f        /* STMA-7263 */
#define LEGAL_DISTURBANCE_A 5.0f     /* a foreign code, a motor's 3 A and 2 A of noise together (STMA-2280) */

/* ---- Edges ---- */

#define LEAST_SWING_A 1.7f      /* half the weakest code's 6.5 A over 3 A (STMA-2275) */
#define DEEPEST_VARIATION 0.72f /* low over high; a steady carrier stays above 0.85 / 1.15 (STMA-7263) */
#define LEAST_STEEPNESS 0.4f    /* of the least swing, in two steps; a sharp edge has 0.7 and a slow one 0.45 */
#define NARROWEST_STEPS 2.25f   /* the filter makes a real pulse or gap wider, but not a phase jump's dip (STMA-2278) */
#define EDGE_LEAST_HIGH_A 4.5f  /* LEAST_HIGH_A, less what the shortest pulse loses in the filter */
#define EDGE_UNSETTLED 0.3f     /* of a step, that is still there 60 ms after a slow fall */
#define SAME_SWITCH_S 0.04      /* no two switches of a code lie closer together (STMA-2277) */

/* ---- Runs of pulses ---- */

#define MOST_JITTER 0.12f        /* neighbouring codes' periods differ by 14 % at the least (STMA-2274) */
#define RAGGED_JITTER 0.08f      /* a run with more may owe an edge to a border or to noise; measured */
#define STEADY_JITTER 0.04f      /* a run with less keeps time well; measured */
#define LEAST_TOLERANCE_S 0.014f /* what the timing of a clean edge can be off; measured */
#define TOLERANCE_BY_JITTER 5.0f /* older periods may be off by this many times the newest ones' jitter; measured */
#define SMALLEST_SWING 0.5f      /* of the run's: a smaller edge is noise on a level */
#define LARGEST_SWING 2.5f       /* of the run's: a larger edge belongs to another section */
#define SWING_GAIN 0.25f         /* how fast the run's swing follows its edges, back in time */
#define SAME_SLOPE_S 0.16        /* two edges of one direction within this are one slope: three times LONGEST_LAG_S */
#define LONGEST_RUN_S 4.3        /* what the band keeps at its slowest */
#define RATE_ERROR 0.015f        /* of the measurement; it leaves noCode between any two codes (STMA-15001) */
#define LEAST_RATE_ERROR_PPM 1.5f
#define HOLDING_RATE_PPM 1.0f /* more for the code that stands, so that one on its limit does not come and go */

enum {
    /* A border adds at most three odd intervals (STMA-2278): a cut pulse, a gap and a cut pulse. With one regular
     * interval on either side, that makes six edges which can keep a period that is neither section's. Seven cannot. */
    BORDER_EDGES = 3,
    SAFE_EDGES = 7,
    QUICK_EDGES = 6,   /* do if they keep time well */
    LEAST_EDGES = 4,   /* give a period twice, and so a rate */
    MURKY_EDGES = 10,  /* from so many a step needs DOUBTING_ERRORS only, and not PROVING_ERRORS; measured */
    RECENT_EDGES = 10, /* more would blur a short section with the one before it, if they have one code */
};

/* ---- Levels and duty cycle ---- */

#define LEAST_HIGH_A 5.0f    /* half-way between a foreign code (STMA-2279) and the weakest own one (STMA-2275) */
#define MOST_LOW_A 3.6f      /* 3 A (STMA-2275) with its variation (STMA-7263) */
#define LOW_RIPPLE 0.06f     /* of the high level, that the filter leaves in the low one (STMA-2266) */
#define SHORT_GAP_REST 0.25f /* of the step, that it leaves in the shortest gap */
#define WIDTH_ERROR_S 0.008f /* of a short pulse or gap, at the limits of STMA-2277; measured */
#define DISTURBED_WIDTH_ERROR_S 0.02f
#define VARYING_RANGE 0.12f /* of the high level; ripple gives 0.07, and all the variation 0.3 (STMA-7263) */
#define HOLDING_DUTY 0.02f  /* more for the code that stands */
#define SETTLING_S 0.025    /* from an edge to its level, through the filter (STMA-2266) */
#define LONGEST_LAG_S 0.05f /* with which a track circuit rounds an edge; assumed */
#define LEAST_SAG 0.04f     /* of the step: a level that moves less on its way is the filter's ripple; measured */

/* ---- Is it the section's own? (STMA-2265) ---- */

#define LEAST_RAIL_STEP 0.45f    /* of the sum's; the rails may differ by a factor 2 (STMA-2265) */
#define LEAST_RAIL_SWING 0.4f    /* the same at a single edge */
#define FAINT_RAIL_STEP 0.25f    /* of the sum's: what a rail must show of a weak switch after a pause; measured */
#define EMPTY_RAIL 0.15f         /* of the swing: a rail with less on both sides of an edge is dead */
#define LEAST_RAIL_RATIO 0.48f   /* of the weaker rail's high level to the stronger's (STMA-2265) */
#define FOREIGN_MARGIN 1.2f      /* on the step that a foreign code gives (STMA-2279) */
#define BEAT_STEP 1.5f           /* the step between the halves of a beat, by its amplitude: 4 / pi, and a margin */
#define STRONG_BEAT 0.15f        /* of the step; one that makes the step has 0.5 */
#define LEAST_MOVEMENT 0.13f     /* of the step, RMS, in every weighting; own switching gives 0.35 or more */
#define COHERENT_STEP_A 4.0f     /* a foreign code and a motor's beat, both in step, in the rails' mean (STMA-2280) */
#define MURKY_STEP_A 5.5f        /* the same with noise, in a stretch that keeps no time; measured */
#define MURKY_SLIP 0.03f         /* of a period, for the newest edge of a run in noise; measured */
#define MURKY_PHASE_JUMP 0.08f   /* of a turn, for its carrier: one border in six passes (STMA-2278) */
#define AROUND_EDGE_S 0.1        /* over which that phase is measured */
#define COHERENT_BY_NOISE 2.5f   /* the step that disturbances make in step, by their RMS noise; measured */
#define NOISE_MEMORY_S 0.072f    /* noise from 68 to 82 Hz (STMA-2280) takes a new value this often */
#define NOISE_BY_WOBBLE 14.0f    /* RMS noise, by its wobble at the slowest code's rate; measured */
#define NOISE_BY_SPREAD 1.7f     /* half of its power shows in the level, and the choice of edges hides a little */
#define CERTAIN_SWING 7.0f       /* by the most RMS noise that can be left in the sum; measured */
#define LIKELY_SWING 5.5f        /* by the RMS noise that shows in it, which gives such a swing once in a million */
#define CALM_PART 0.75f          /* of a step: what disturbances could add to it in a sum that is calm; measured */
#define CERTAIN_SWING_A 13.0f    /* all of STMA-2279 and STMA-2280 together do not swing both rails by this */
#define NEGLIGIBLE_A 0.15f       /* RMS noise that cannot disturb the weakest code */
#define RAIL_SWING_BY_NOISE 3.0f /* what a rail's disturbance can take from one edge */
#define NOISE_WINDOW_S 1.3       /* the noise at an edge is measured over this; within a gap of 1.4 s (STMA-2278) */
#define RINGING_S 0.12           /* the filter's and a slow edge's tail */
#define DOUBTING_ERRORS 2.0f     /* standard errors by which evidence must speak against a code */
#define RAIL_ERRORS 3.5f         /* by which a rail must show a step that a foreign code could make; measured */
#define PROVING_ERRORS 3.5f      /* by which the sum must show a step that a disturbance could make; measured */
#define PLAIN_ERRORS 4.0f        /* standard errors by which a step shows plainly */

enum { WEIGHTINGS_TRIED = 7 }; /* from one rail to the other: one of them leaves a sixth of a beat at most */

/* ---- Impostors: a foreign code or a motor harmonic on a steady carrier ---- */

#define FOREIGN_STEP_A 3.7f        /* 3.5 A (STMA-2279), and the filter's overshoot */
#define MOTOR_STEP_A 4.6f          /* between the halves of the beat of 3 A (STMA-2280), without their edges */
#define STEP_BY_VARIATION 0.22f    /* likewise, of a carrier that varies by 15 % (STMA-7263) */
#define LEAST_STEADY_HIGH_A 5.5f   /* 6.5 A (STMA-2275) less that variation */
#define SHRUNK_SWING 0.85f         /* of a run's swing: less is more than its variation (STMA-7263) */
#define BEAT_BY_SPREAD 10.0f       /* a beat steps by 8 or 9 times the spread of its levels; measured */
#define STEP_BY_DISTURBANCE 4.0f   /* the most that disturbances step by, for each ampere RMS; measured */
#define SPREAD_BY_DISTURBANCE 0.7f /* half of their power is in the carrier's phase */
#define LEGAL_NOISE_SPREAD_A 1.3f  /* that part of 2 A of noise (STMA-2280), through the filter */
#define PLAIN_DISTURBANCE_A 3.0f   /* RMS: any stretch shows as much as a motor harmonic (STMA-2280) */
#define RAIL_SURGE_A 13.0f         /* in one rail; all of STMA-2279 and STMA-2280 together stay under it */
#define SIDEBAND_ERRORS 3.0f       /* standard errors of the step, that its weaker side must show; measured */
#define CERTAIN_RAIL_ERRORS 5.0f   /* by which a rail needs no other evidence */
#define FIRST_CODE_MARGIN 1.2f     /* on those errors after noCode, where waiting drops no code; measured */
#define OWN_NOISE 0.07f            /* of the step: what a code's ringing and variation can show as noise; measured */
#define HIDDEN_REST 0.7f           /* of all the noise that shows: what may be a disturbance's after all; measured */
#define MURKY_REST_A 0.85f         /* RMS; with disturbances in different rails half the runs have more; measured */
#define STILL_REST_A 0.4f          /* with one disturbance, three in four have less; measured */
#define NEW_REST_A 1.7f            /* a stretch with more is disturbed, whatever was before it; measured */
#define REST_GAIN 0.3f             /* how fast that follows, from one weighing of the code to the next */
#define SEARCHED_OFFSET_HZ 3.6f    /* for the carrier: 3 Hz (STMA-2272), and a margin */
#define SEARCH_TURNS 0.1f          /* over a piece of a stretch, from one carrier that is tried to the next */
#define FURTHEST_SIDEBAND_HZ 8.0f  /* from the carrier; the filter leaves little of those beyond (STMA-2266) */

enum {
    HARMONICS = 4,      /* of a code's rate: they hold nine tenths of the shortest pulse's power (STMA-2277) */
    CARRIER_STEPS = 70, /* 1.4 s: enough to tell the carrier from the nearest sideband, at 1.2 Hz (STMA-2274) */
};

/* ---- The second channel ---- */

#define NEIGHBOUR_RATE 0.16f       /* a rate this far off is another code's, or none (STMA-2274) */
#define KEPT_HEIGHT 0.7f           /* of the pulses, where their variation leaves 0.74 (STMA-7263) */
#define LEAST_LINE_A 0.3f          /* the weakest code with the shortest gaps has 0.42 A (STMA-2275, STMA-2277) */
#define HARMONICS_FROM 1.5f        /* times the claimed rate */
#define NEIGHBOUR_WEIGHT 0.95f     /* the variation can lift a neighbour to the own line (STMA-7263); measured */
#define SUBHARMONIC_WEIGHT 1.25f   /* the second harmonic of code75 must not pass for code147 */
#define HARMONIC_WEIGHT 0.58f      /* at a duty of 20 % the second harmonic has 0.81 of the fundamental (STMA-2277) */
#define MOST_PARALLEL_LINE 0.7f    /* of the code's line; with KEPT_HEIGHT that is the factor 2 of STMA-2265 */
#define LEGAL_PARALLEL_LINE_A 3.2f /* a foreign code in both rails has 2.2 A (STMA-2279), and a beat adds to that */
#define SPECTRUM_PERIODS 3.0       /* the most of a run that it looks at */
#define AGREEMENT_S 1.6            /* how long its agreement lasts: two checks */

/* ---- When a code stands and falls ---- */

/* A gap of 1.6 s must be bridged (STMA-14945, STMA-2269), and the switch that ends it takes 0.19 s to be seen. What is
 * left of 2.03 s, or of 2.23 s in noise (STMA-14905), is for the unit's cycle. */
#define LEAST_HOLD_S 1.65
#define SILENCE_S 1.9
#define SILENCE_IN_NOISE_S 2.14
#define CYCLE_S 0.05
#define CONFIRMATION_S (ATB_CONFIRMATION_MS / 1000.0 - CYCLE_S - (double)LONGEST_LAG_S) /* a slow edge shows late */
#define CONFIRMING_PERIODS 4.0                          /* hold SAFE_EDGES, and one more */
#define PAUSE_S (ATB_LONGEST_LEVEL_MS / 1000.0 + 0.053) /* longer than any code stays high or low (STMA-2277) */
#define BORDER_S 0.4        /* the switches with which a border cuts a code short lie within this (STMA-2278) */
#define LATENCY_S 0.2       /* from a switch to its edge, through the filter */
#define WEIGH_EVERY_S 0.7   /* all the evidence for a code that stands */
#define ON_TIME 0.05f       /* of a period: a third of the way to the next code's (STMA-2274) */
#define NEARLY_ON_TIME 0.1f /* the same in noise */
#define LIKE_SWING 0.6f     /* of the code's own, at the least; it varies by 15 % to either side (STMA-7263) */
#define PHASE_GAIN 0.25f    /* how fast the rhythm follows its edges in noise */
#define PERIOD_GAIN 0.03f
#define FIRST_LEVEL_S 0.8       /* how much of the level before a switch counts in hindsight: more than PAUSE_S */
#define LEAST_HINDSIGHT_S 0.6   /* a shorter stretch does not show its noise; measured */
#define SHORTEST_PERIOD_S 0.24  /* a tenth under that of the fastest code (STMA-2274) */
#define LEAST_CHECK_PERIODS 1.9 /* in a shorter stretch, a neighbouring code can follow the rhythm */
#define RECHECK_S 0.2           /* how often the rhythm is held against the envelope while single edges prove nothing */
#define LONGEST_CHECK_S 1.8     /* SILENCE_IN_NOISE_S, less the filter's delay and RECHECK_S */

enum { MOST_STRAY_EDGES = 12 }; /* a border's and SAFE_EDGES, with two to spare: more that fit no code are none */

/* ---- ATBVv. Powers are in amperes squared, and a hop is 10 ms. ---- */

#define MOTOR_A 3.0f               /* a motor harmonic, which can have any frequency (STMA-2280) */
#define LOOP_A 3.5f                /* between that and the weakest loop, 4.25 A (STMA-2657, STMA-3223) */
#define BEACON_A 8.5f              /* the weakest beacon, 14.2 A (STMA-2657), less a chopper's 5 A (STMA-2280) */
#define BEACON_OVER_LEFT 2.0f      /* in power, over what the left coil has of it (STMA-3228) */
#define BEACON_COHERENCE 0.78f     /* a spark reaches 2/3, and a tone that is 10 Hz off 0.76 (STMA-4885) */
#define BEACON_EVIDENCE 13.0f      /* its power over the background's; measured */
#define FURTHER_EVIDENCE 0.25f     /* what each further window adds, as they overlap */
#define BEACON_HOLD 0.7f           /* of BEACON_A, for one that is there already */
#define LOUDEST_NOISE 25.0f        /* six times the psophometric limit's in a bin (STMA-2280); a spark counts no more */
#define TONE_BACKGROUND_GAIN 0.02f /* the backgrounds follow in half a second */
#define ONSET_HOPS 0.3             /* from a tone's start to the first window that has it whole, on average */
#define FADING_HOPS 1.5            /* and from its end to the last window that hears it */

#define LOOP_EVIDENCE                                                                                                  \
    24.0f /* its power over the noise's: 21 would do for 1000 hours, if the noise were known exactly */
#define LOOP_COHERENCE 0.7f         /* a spark reaches 1/2 */
#define LEAST_NEW_LOOP_A 1.0f       /* over what was in the bin before; under 4.25 A less MOTOR_A */
#define LEAST_LOOP_DIFFERENCE 0.5f  /* of the right coil's level, between the coils */
#define MOST_CROSSTALK 0.3f         /* of a loop, into the left coil; assumed */
#define MOST_CANCELLING 1.5f        /* times the left coil: more would take most of the loop */
#define LEAST_CANCELLED_NOISE 0.05f /* less is not worth cancelling */
#define LOOP_NOISE_GAIN 0.01f       /* the noise is measured over a second */
#define SUDDEN_GAIN 0.3f            /* and over 30 ms, for noise that has only just begun */
#define MOST_NOISE_TILT 6.0f        /* of the noise in the loop's bin over that in the others; assumed */
#define UNSURE_NOISE 0.7f           /* how much the rougher measures of noise count; measured */
#define NOISE_IN_BACKGROUND 1.6f    /* times the noise beside it, that the loop's bin can have by chance; measured */
#define LESSER_THREE_OF_FOUR 1.92f  /* noise powers add up to this many times their mean */
#define HEAVY_NOISE 2.0f /* half the psophometric limit's in a bin: with a motor harmonic it can make a loop */
#define QUIET_NOISE 0.5f /* less does not break up a loop */
#define LOOP_HOLD 0.9f   /* of LOOP_A, for one that is there already: still above MOTOR_A */
#define LOOP_HOLD_IN_NOISE 0.65f

enum {
    TONE_HOLD_HOPS = 6,   /* a tone may go unheard for this long and still be the same one */
    TONE_ALERT_HOPS = 25, /* both coils are listened to for this long after anything stirred */
    LOOP_HOLD_WINDOWS = 3,
};

/* ---- Diagnosis: none of these can change a code (STMA-2645) ---- */

#define FAINTEST_SWING_A 0.025f /* the weakest code, read with a scale that is 100 times too small */
#define NOTABLE_SWING_A 0.5f    /* fainter switching is the filter's ripple or a coil's noise */
#define LEAST_REPORTED_A 1.0f   /* a weaker code is only counted */
#define CLEAR_SPREAD 0.25f      /* of the swing: levels that scatter more are noise */
#define STEADY_SPREAD 0.12f     /* of the high level: a code with all its variation scatters less (STMA-7263) */
#define PLAINLY_ONE_RAIL 0.15f  /* of the other rail's step */
#define DEAD_RAIL 0.05f         /* of the other rail's level */
#define ROUTINE_EVERY_S 0.9     /* how often a signal is checked */
#define SIGHTING_EVERY_S 0.45   /* and one that deviates */
#define LINGER_S 1.6            /* longer than from one sighting of any code to the next */

/* What the measurement can be off; all measured. "Rough" is a run's jitter, with the part that noise can hide. */
#define ROUGH_BY_NOISE 1.0f
#define CARRIER_ERROR_HZ 0.2f
#define MOST_TURN_DOUBT 0.3f /* of a turn in a period: beyond it the rough carrier does not settle the exact one */
#define CARRIER_ERROR_BY_ROUGH 5.0f
#define REPORTED_WIDTH_ERROR_S 0.010f
#define WIDTH_ERROR_BY_VARIATION_S 0.03f
#define RATE_ERROR_BY_VARIATION_PPM 12.0f
#define REPORTED_RATE_ERROR_PPM 0.5f
#define RATE_ERROR_BY_ROUGH 0.3f
#define LEVEL_ERROR 0.035f
#define FOREIGN_BY_NOISE 1.5f
#define LEAST_HIGH_ERROR 0.13f   /* a variation that keeps in step with the pulses hardly shows */
#define LOW_BY_VARIATION 0.25f   /* of the high level's variation, that a short gap keeps */
#define LOW_LEVEL_ERROR 0.04f    /* of the high level */
#define LEVEL_RIPPLE 0.02f       /* of the step: the filter's RMS ripple on a level */
#define SHORT_LEVEL_RIPPLE 0.04f /* on the shortest */
#define VARIATION_BY_SPREAD 7.0f
#define TELLING_DUTY 0.35f /* a shorter pulse can hide a variation that keeps in step with it */

#define LEFT_BEACON_A 12.0f /* a little under the weakest beacon (STMA-2657) */
#define SAME_BEACON_S 0.2

enum {
    SETTLED_EDGES = 8, /* fewer measure too roughly */
    SIGHTINGS = 3,     /* in a row, so that a section border is no deviation */
};

#endif
