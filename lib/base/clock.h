/* Times: seconds since 1970 in UTC, and the zones in which FAT's wall-clock times are read. */
#ifndef LIB_BASE_CLOCK_H
#define LIB_BASE_CLOCK_H

#include "lib/base/pool.h"

#define NO_TIME INT64_MIN

enum {
    TIME_TEXT_SIZE = 32
};

struct zone_rule {
    int64_t from; /* wall-clock seconds */
    int64_t east; /* seconds ahead of UTC */
};

/* All zeros is UTC. */
struct zone {
    VEC(struct zone_rule) rules;
};

/* `name` is UTC, local, an offset such as +02:00, or a name such as Europe/Berlin. */
enum salvor_status zone_open(struct pool *pool, struct zone *zone, const char *name);
int64_t zone_to_utc(const struct zone *zone, int64_t wall_clock);
/* For a date without a time: the first instant that falls on that day both in the zone and in UTC. */
int64_t zone_keep_day(const struct zone *zone, int64_t midnight);

/* A calendar date as seconds since 1970, or NO_TIME if there is no such date. */
int64_t time_from_parts(int year, int month, int day, int hour, int minute, int second);
/* FAT and exFAT pack the date into the high 16 bits and the time into the low. */
int64_t time_from_dos(uint32_t stamp);
uint32_t time_to_dos(int64_t time);
/* Writes "2020-11-07T18:30:00Z", or "" for NO_TIME and times that have no date. Returns `out`. */
const char *time_format(int64_t time, char out[TIME_TEXT_SIZE]);

/* Seconds on a clock that only goes forward. */
int64_t clock_seconds(void);

#endif
