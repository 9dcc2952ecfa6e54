/* Edges that prove nothing one by one may still do so in hindsight: together, and with the levels after them. */
#ifndef ATB_HINDSIGHT_H
#define ATB_HINDSIGHT_H

#include "decision/evidence.h"

/* Whether the section's own current has switched since `since_s`. If so, it did at `*switch_s` or later. */
bool atb_hindsight_finds_switch(const edges *found, double since_s, float rest_a, view seen, double *switch_s);

#endif
