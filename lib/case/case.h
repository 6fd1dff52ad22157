/* Stores a case in its database and reads it back. schema.sql describes the tables. */
#ifndef LIB_CASE_CASE_H
#define LIB_CASE_CASE_H

#include "lib/case/database.h"
#include "lib/case/inventory.h"
#include "lib/case/marks.h"
#include "lib/case/memos.h"

/* Commits the source, and the marks and memos not yet stored, so that the scan can resume at `swept`. */
enum salvor_status case_save_sweep(struct database *database, const salvor_case *found, struct marks *marks,
                                   struct memos *memos, uint64_t swept);
/* Commits the rest of an indexed case, which finishes it. */
enum salvor_status case_save_results(struct database *database, const salvor_case *found,
                                     struct marks *marks);
/* Stores what extraction learnt: digests, paths, and the damage from new read errors. */
enum salvor_status case_save_extraction(const salvor_case *found);

/* Stores where the source now is. */
enum salvor_status case_save_source_path(const salvor_case *found);

/* Reads the source's record and its unread ranges. */
enum salvor_status case_load_source(struct database *database, salvor_case *found, uint64_t *swept,
                                    bool *finished);
enum salvor_status case_load_marks(struct database *database, struct marks *marks);
/* Reads a finished case, and checks all that an edit could have broken. */
enum salvor_status case_load(const char *path, salvor_case **result);

#endif
