/* The decoder's memory: what follows from the config, and the state that the signal changes. */
#ifndef ATB_DECODER_INSIDE_H
#define ATB_DECODER_INSIDE_H

#include "code.h"
#include "tones.h"

/* It holds no pointers, so it can be saved as it is. */
typedef struct {
    uint32_t build; /* which sources laid it out */
    size_t channel[2];
    size_t filled;   /* samples in each rail's buffer */
    uint64_t frames; /* fed so far */
    int64_t traced;  /* the first step that the trace has not given yet */
    band band;
    coder coder;
    tones tones;
    monitor monitor;
    reports reports;
} state;

struct atb_decoder {
    atb_config config;
    const kernel *kernel;
    size_t hop, groups;
    size_t behind, ahead; /* the samples that a hop needs on either side of its window's centre */
    size_t capacity;      /* of each rail's buffer */
    double hop_s, frame_s;
    weights *carrier_bank, *tone_bank;
    float *samples[2]; /* the next window's centre is at index `behind` */
    state now;
};

#ifndef ATB_BUILD
#define ATB_BUILD 0
#endif

#endif
