/*
 * Copies that a scan makes while it has their bytes at hand, so that the extraction after it need not read
 * them again. They wait in a hidden folder of the output, and are known only by their place in the source.
 * A spool spares work and changes no result: whatever goes wrong with it, the file is copied later.
 */
#ifndef LIB_API_SPOOL_H
#define LIB_API_SPOOL_H

#include "lib/case/transfer.h"

/* Smaller files add too little to the reading. */
#define SPOOL_SMALLEST (16 * KIB)

struct spooled {
    struct range place;
    bool claimed;
    char sha256[DIGEST_TEXT_SIZE];
    struct hash_texts *older; /* or NULL */
};

/* The spool that salvor_copy_ahead() has left in the options, for this scan alone; or NULL. */
struct spool *spool_begin(salvor_options *options, const salvor_case *found);
/* Copies a range of the source. Any number of threads may call it at once. */
void spool_add(struct spool *spool, struct source *source, struct range place);

/* The spool, if the scan of this case has filled it and all has reached the disk; otherwise NULL. */
struct spool *spool_finish(salvor_options *options, const salvor_case *found);
/* The copy that has exactly the file's bytes, if no other file has claimed it; or NULL. */
const struct spooled *spool_claim(struct spool *spool, const struct file *file);
/* Removes the copies that nobody has claimed, and returns the size of the others. */
uint64_t spool_prune(struct spool *spool);
bool spool_move(const struct spool *spool, const struct spooled *copy, int folder, const char *name);

/* Removes the options' spool with all that is left in it. */
void spool_close(salvor_options *options);
/* Removes the one in a folder, which a killed run may have left. It spares the source, if one is given. */
void spool_remove(int folder, const struct source *source);

#endif
