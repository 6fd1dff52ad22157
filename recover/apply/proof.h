/*
 * A repair proves itself before anything is written: the source is surveyed as the patches will leave it, and
 * held against the case and against what a driver can read today. The proof trusts no rebuilder.
 */
#ifndef RECOVER_APPLY_PROOF_H
#define RECOVER_APPLY_PROOF_H

#include "lib/source/patches.h"

/*
 * Refuses sorted patches that would harm something, and says what. Otherwise fills `losses` with a sentence
 * for each entry that they remove and each file that they cut. The sentences belong to the patches.
 */
enum salvor_status repair_prove(const salvor_case *found, struct patches *patches, salvor_options *options,
                                struct words *losses);

#endif
