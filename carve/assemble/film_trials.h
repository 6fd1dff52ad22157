/* Has a decoder choose among the ways to fill a gap in a film. */
#ifndef CARVE_ASSEMBLE_FILM_TRIALS_H
#define CARVE_ASSEMBLE_FILM_TRIALS_H

#include "carve/assemble/film_choices.h"
#include "carve/films/decoder.h"

/* The first choice whose frames are sound, or NULL. It is sure if no other can be as good. */
const struct choice *choose_by_decoding(struct decoder *decoder, const struct gap *gap,
                                        const struct choices *choices, bool *is_sure);

#endif
