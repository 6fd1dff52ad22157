/* Content as a witness: does a reading of a file hold what such a file must hold, and where does it end? */
#ifndef CARVE_FILES_WITNESS_H
#define CARVE_FILES_WITNESS_H

#include "carve/files/carver.h"

enum verdict {
    VERDICT_REFUTED,
    VERDICT_SILENT, /* no carver knows the type */
    VERDICT_CONFIRMED,
};

struct testimony {
    enum verdict verdict;
    uint64_t length; /* if confirmed, where the content ends; if refuted, how far it is good */
    const struct file_type *type;
    bool checked; /* the walk has looked at the payload, and not just stepped over it */
};

/* Examines all of the view. The extension of `name` says whether a signature is owed. */
struct testimony witness_view(struct view *view, const char *name, bool thorough);
struct testimony witness_runs(struct source *source, const struct runs *runs, uint64_t size, const char *name,
                              bool thorough);
/* The type whose signature lies at `offset`, or NULL. */
const struct file_type *witness_signature(struct source *source, uint64_t offset);

/* "lost-123.jpg", or "lost-123.bin" without a type. */
const char *witness_name(struct pool *pool, const char *stem, uint64_t number, const struct file_type *type);

#endif
