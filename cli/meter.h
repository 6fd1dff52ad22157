/* Words the progress of a step: how far it is, how fast it goes, and how long it will take. */
#ifndef CLI_METER_H
#define CLI_METER_H

#include <stdbool.h>
#include <stdint.h>

struct meter {
    char step[48];
    double started;
    double shown;
    bool has_base;
    uint64_t base; /* what was done at `started` */
    uint64_t done;
    char line[160];
};

/* Takes a reading in bytes at `now`, in seconds. Returns whether `line` is new and should be shown. */
bool meter_update(struct meter *meter, const char *step, uint64_t done, uint64_t total, double now);

#endif
