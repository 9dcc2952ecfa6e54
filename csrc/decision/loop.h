/* The release loop (STMA-10911). It is the only tone that is weak enough for legal noise to hide it or to pass for it
 * (STMA-2657, STMA-2280, STMA-4885), so it has matched filters of several lengths, with thresholds that follow the
 * noise.
 */
#ifndef ATB_LOOP_H
#define ATB_LOOP_H

#include <stdbool.h>

#include "dsp/kernel.h"

enum { LOOP = 0, LOOP_WINDOWS = 16, LOOP_EARS = 2 }; /* LOOP is its index among the tones */

/* It listens to the right coil alone, and to the right coil with the noise cancelled that the left one has too. */
typedef struct {
    phasor windows[LOOP_WINDOWS]; /* newest first, all turned to the newest one's phase */
    float background;             /* the mean power in the loop's bin, before those windows */
    float unsteady;               /* the part of that power which is no steady tone on the loop's frequency */
    float beside, sudden;         /* the noise in the other bins: its mean, and that of the last few windows */
} loop_ear;

typedef struct {
    loop_ear ear[LOOP_EARS];
    phasor left[LOOP_WINDOWS];
    float left_power, shared; /* the mean noise in the left coil, and its mean product with the right one's */
    float windows_heard;      /* since it was reset */
    float windows_unmasked;   /* the same since a loop last stood, which hides what else comes into its bin */
} loop;

/* Takes a window's bins of both rails, and the turn of the loop's phase since the window before. */
void atb_loop_take(loop *self, const phasor right[TONES], const phasor left[TONES], phasor advance);

/* Over how many of the newest windows a loop shows; 0 if none does. */
int atb_loop_begins(const loop *self);

/* Whether a loop that was there is still heard. */
bool atb_loop_lasts(const loop *self);

/* The mean level of that many windows in the right coil. */
float atb_loop_level_a(const loop *self, int windows);

/* Forgets the windows of a loop that is over or was reported, so that it is neither found again nor taken for noise. */
void atb_loop_forget(loop *self);

#endif
