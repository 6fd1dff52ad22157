/* The finished films from which an unfinished one can learn its settings, and the choice among them. */
#ifndef CARVE_FILMS_REFERENCES_H
#define CARVE_FILMS_REFERENCES_H

#include "carve/films/recording.h"

/* Adds the film that the options name, if they name one. Fails if it is of no use. */
enum salvor_status references_add_given(struct pool *pool, const salvor_options *options,
                                        struct profiles *references);
/* Adds one for each choice of settings among the films of a case, be they live, deleted or carved. */
void references_add_found(struct pool *pool, struct source *source, const salvor_case *found,
                          struct profiles *references);
/* Those worth trying for a recording at `offset`: the given one, and then the nearest. */
struct profiles references_near(struct pool *pool, const struct profiles *references, uint64_t offset);

/* Follows the start of the recording with each profile. Returns the one that explains most, or NULL if it has
 * no picture. */
const struct profile *references_audition(struct recording *recording, const struct profiles *references,
                                          const struct profiles *guesses);

/* Whether a row's content or type makes it worth a look as a film or a sound. */
bool file_may_be_recording(const struct file *file);

#endif
