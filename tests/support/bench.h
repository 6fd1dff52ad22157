/* What every test works with: memory, a temporary folder, seeded randomness and sparse image files. */
#ifndef TESTS_SUPPORT_BENCH_H
#define TESTS_SUPPORT_BENCH_H

#include "lib/base/bytes.h"
#include "lib/base/pool.h"

/* Holds all that the support code returns, until bench_clear() or the end of the process. */
extern struct pool bench;

/* Ends the process if the test's own scaffolding fails. */
#define REQUIRE(condition) ((condition) ? (void)0 : bench_abort(#condition, __FILE__, __LINE__))
_Noreturn void bench_abort(const char *condition, const char *file, int line);

#define TEXT(...) pool_format(&bench, __VA_ARGS__)

/* A path in the temporary folder, which is removed at the end unless SALVOR_TEST_KEEP is set. */
const char *bench_path(const char *name);
/* A path there that no earlier call has given. */
const char *bench_new_path(const char *stem);
/* Has bench_clear() call `release`, in reverse order. */
void bench_defer(void (*release)(void *), void *thing);
/* Removes the folder and releases everything. */
void bench_clear(void);

/* Returns `path`. */
const char *write_file(const char *path, const void *bytes, size_t size);
const char *write_text(const char *path, const char *text);
/* `at` is NULL if there is no such file. A NUL follows the bytes. */
struct buffer read_file(const char *path);
/* Of a file in samples/. */
const char *sample_path(const char *name);
bool path_exists(const char *path);
size_t count_entries(const char *path);
/* Runs a program with its output in `log`. Returns its exit code, or -1 if it is not installed. */
int run_program(const char *const *arguments, const char *log);

/* The same seed gives the same numbers on every machine. */
struct dice {
    uint64_t state;
};

/* From `least` to `most`, both included. */
uint64_t roll(struct dice *dice, uint64_t least, uint64_t most);
void roll_bytes(struct dice *dice, uint8_t *bytes, size_t size);
void shuffle(struct dice *dice, void *items, size_t count, size_t size);

/* A sparse file, mapped so that `at[offset]` reads and writes it. */
struct image {
    const char *path;
    uint8_t *at;
    uint64_t size;
};

struct image *image_new(void);
struct image *image_open(const char *path);
/* Moves `at`. */
void image_resize(struct image *image, uint64_t size);
void image_grow(struct image *image, uint64_t size);
/* A new image with this part of another. */
struct image *image_slice(const struct image *image, uint64_t offset, uint64_t length);
struct image *image_copy(const struct image *image);
/* The first offset from `offset` on that is not in a hole, or the size. */
uint64_t image_next_data(const struct image *image, uint64_t offset, uint64_t *end);
/* The first offset at which two images differ, or SAME. */
uint64_t image_difference(const struct image *a, const struct image *b);
#define SAME UINT64_MAX

/* What a dead sector may read as. */
enum filler {
    ZEROS,
    ONES,
    NOISE,
};

void image_wipe(struct image *image, uint64_t offset, uint64_t length, enum filler filler);
/* Writes a ddrescue mapfile in which only this range of the image is unread. Returns `path`. */
const char *write_mapfile(const char *path, const struct image *image, uint64_t offset, uint64_t length);

#endif
