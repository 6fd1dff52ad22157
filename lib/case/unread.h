/* What unread ranges of the source mean for the files of a case. */
#ifndef LIB_CASE_UNREAD_H
#define LIB_CASE_UNREAD_H

#include "lib/source/source.h"

/*
 * Brings the case up to date with all that the source has failed to deliver: flaws, states and findings.
 * Returns whether anything is new, in which case the case must be indexed again.
 */
bool unread_account(salvor_case *found, struct source *source);
uint64_t unread_bytes(const struct file *file);

#endif
