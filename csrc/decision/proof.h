/* Is switching the section's own (STMA-2265)? The burden of proof depends on what else could have made it. */
#ifndef ATB_PROOF_H
#define ATB_PROOF_H

#include "decision/impostors.h"

/* Whether an edge has the levels of a code (STMA-2275), for all that 60 ms show of them. */
atb_refusal atb_proof_has_code_levels(const edge *it);

/* Whether it has, and both rails have it as far as their disturbances let one see. */
atb_refusal atb_proof_edge_is_plausible(const edge *it, view seen);

/* How far the newest edge stands out from the disturbances. */
typedef enum {
    DOUBTFUL,
    LIKELY, /* it is well beyond the noise that shows in the sum */
    CERTAIN /* it is beyond what the disturbances can leave in the sum, whether that shows or not */
} certainty;

/* `rest_a` is what was left in the sum while the code stood. */
certainty atb_proof_edge_certainty(const edges *found, float rest_a, view seen, atb_refusal *doubt);

/* Whether levels and duty cycle are those of a code, with this much slack on the duty cycle. */
atb_refusal atb_proof_has_code_shape(const candidate *it, float duty_slack, view seen);

/* Whether both rails switch with the sum, at like levels, as far as their disturbances let one see. */
atb_refusal atb_proof_is_in_both_rails(const evidence *found, view seen);

/* All that a new code's run must show, but for its timing. */
atb_refusal atb_proof_run_is_own(const candidate *it, view seen);

/* What a run in a murky sum must show on top of that, to become a new code. */
atb_refusal atb_proof_survives_murk(const candidate *it, view seen);

#endif
