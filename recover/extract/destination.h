/* What must hold of the output folder before a file is written there. */
#ifndef RECOVER_EXTRACT_DESTINATION_H
#define RECOVER_EXTRACT_DESTINATION_H

#include "lib/base/write_behind.h"
#include "lib/source/source.h"

struct destination {
    int folder;
    const char *path;
    const salvor_case *found;
    struct source *source;
    salvor_options *options;
};

/*
 * With --resume, refuses a folder that holds another case's files. Then marks the folder as this case's,
 * until destination_release().
 */
enum salvor_status destination_claim(const struct destination *destination);
/* Refuses a folder without room for the selected files that are not there yet, and says how much they need.
 * `spooled` bytes of them are on its disk. */
enum salvor_status destination_check_room(const struct destination *destination, uint64_t spooled);
/* Waits until all that was written is on the disk. */
enum salvor_status destination_sync(const struct destination *destination, struct write_behind *behind);
void destination_release(const struct destination *destination);
/* Whether a claim stands, so that files there may never have reached the disk. */
bool destination_is_unfinished(const struct destination *destination);

#endif
