#include "tests/support/bench.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define PAGE (4 * KIB)

struct duty {
    void (*release)(void *);
    void *thing;
};

struct pool bench;
static char *folder;
static VEC(struct duty) duties;

void bench_abort(const char *condition, const char *file, int line)
{
    (void)fprintf(stderr, "%s:%d: %s does not hold (errno: %s)\n", file, line, condition, strerror(errno));
    abort();
}

const char *bench_path(const char *name)
{
    if (!folder) {
        const char *top = getenv("TMPDIR");
        folder = TEXT("%s/salvor-test-XXXXXX", top && *top ? top : "/tmp");
        REQUIRE(mkdtemp(folder));
    }
    return TEXT("%s/%s", folder, name);
}

const char *bench_new_path(const char *stem)
{
    static unsigned serial;
    return bench_path(TEXT("%u-%s", ++serial, stem));
}

static int remove_entry(const char *path, const struct stat *info, int kind, struct FTW *walk)
{
    (void)info, (void)kind, (void)walk;
    return remove(path);
}

void bench_defer(void (*release)(void *), void *thing)
{
    PUSH(&bench, &duties, (struct duty){release, thing});
}

__attribute__((destructor)) void bench_clear(void)
{
    for (; duties.count; duties.count--)
        LAST(&duties)->release(LAST(&duties)->thing);
    if (folder && getenv("SALVOR_TEST_KEEP"))
        (void)fprintf(stderr, "kept %s\n", folder);
    else if (folder)
        nftw(folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    folder = NULL;
    memset(&duties, 0, sizeof duties);
    pool_clear(&bench);
}

const char *write_file(const char *path, const void *bytes, size_t size)
{
    FILE *stream = fopen(path, "wb");
    REQUIRE(stream && (!size || fwrite(bytes, size, 1, stream) == 1) && fclose(stream) == 0);
    return path;
}

const char *write_text(const char *path, const char *text)
{
    return write_file(path, text, strlen(text));
}

struct buffer read_file(const char *path)
{
    struct buffer content = {0};
    struct stat info;
    if (stat(path, &info) != 0 || !S_ISREG(info.st_mode))
        return content;
    content.count = (size_t)info.st_size;
    content.at = pool_alloc(&bench, content.count + 1, 1);
    FILE *stream = fopen(path, "rb");
    REQUIRE(stream && fread(content.at, 1, content.count, stream) == content.count && fclose(stream) == 0);
    return content;
}

bool path_exists(const char *path)
{
    struct stat info;
    return lstat(path, &info) == 0;
}

size_t count_entries(const char *path)
{
    DIR *stream = opendir(path);
    REQUIRE(stream);
    size_t count = 0;
    for (const struct dirent *entry; (entry = readdir(stream));)
        count += strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
    closedir(stream);
    return count;
}

int run_program(const char *const *arguments, const char *log)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, log, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
    pid_t child = 0;
    int error = posix_spawnp(&child, arguments[0], &actions, NULL, (char *const *)arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error)
        return -1;
    int status = 0;
    REQUIRE(waitpid(child, &status, 0) == child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

/* SplitMix64. */
static uint64_t next_bits(struct dice *dice)
{
    uint64_t bits = dice->state += UINT64_C(0x9E3779B97F4A7C15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94D049BB133111EB);
    return bits ^ bits >> 31;
}

uint64_t roll(struct dice *dice, uint64_t least, uint64_t most)
{
    return least + next_bits(dice) % (most - least + 1);
}

void roll_bytes(struct dice *dice, uint8_t *bytes, size_t size)
{
    for (size_t at = 0; at < size; at += 8) {
        uint8_t word[8];
        store_le64(word, next_bits(dice));
        memcpy(bytes + at, word, MIN(sizeof word, size - at));
    }
}

void shuffle(struct dice *dice, void *items, size_t count, size_t size)
{
    uint8_t *bytes = items;
    for (; count > 1; count--) {
        uint8_t *a = bytes + size * (count - 1);
        uint8_t *b = bytes + size * roll(dice, 0, count - 1);
        for (size_t i = 0; i < size; i++) {
            uint8_t kept = a[i];
            a[i] = b[i];
            b[i] = kept;
        }
    }
}

static void unmap(void *thing)
{
    const struct image *image = thing;
    if (image->size)
        munmap(image->at, image->size);
}

void image_resize(struct image *image, uint64_t size)
{
    unmap(image);
    int descriptor = open(image->path, O_RDWR);
    REQUIRE(descriptor >= 0 && ftruncate(descriptor, (off_t)size) == 0);
    image->size = size;
    if (size) {
        image->at = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
        REQUIRE(image->at != MAP_FAILED);
        /* Reading ahead would fill the page cache with the holes. */
        madvise(image->at, size, MADV_RANDOM);
    }
    close(descriptor);
}

void image_grow(struct image *image, uint64_t size)
{
    if (size > image->size)
        image_resize(image, size);
}

struct image *image_open(const char *path)
{
    struct stat info;
    REQUIRE(stat(path, &info) == 0);
    struct image *image = NEW(&bench, struct image);
    image->path = path;
    image_resize(image, (uint64_t)info.st_size);
    bench_defer(unmap, image);
    return image;
}

struct image *image_new(void)
{
    return image_open(write_text(bench_new_path("disk.img"), ""));
}

uint64_t image_next_data(const struct image *image, uint64_t offset, uint64_t *end)
{
    int descriptor = open(image->path, O_RDONLY);
    REQUIRE(descriptor >= 0);
    off_t start = lseek(descriptor, (off_t)offset, SEEK_DATA);
    *end = start < 0 ? image->size : (uint64_t)lseek(descriptor, start, SEEK_HOLE);
    close(descriptor);
    return start < 0 ? image->size : (uint64_t)start;
}

struct image *image_slice(const struct image *image, uint64_t offset, uint64_t length)
{
    struct image *slice = image_new();
    image_resize(slice, length);
    uint64_t past = MIN(offset + length, image->size);
    for (uint64_t end = offset, at; (at = image_next_data(image, end, &end)) < past;) {
        for (end = MIN(end, past); at < end; at += PAGE)
            if (!is_zero(image->at + at, MIN(PAGE, end - at)))
                memcpy(slice->at + (at - offset), image->at + at, MIN(PAGE, end - at));
    }
    return slice;
}

struct image *image_copy(const struct image *image)
{
    return image_slice(image, 0, image->size);
}

/* Looks only where `a` has data. */
static uint64_t difference_from(const struct image *a, const struct image *b)
{
    uint64_t past = MIN(a->size, b->size);
    for (uint64_t end = 0, at; (at = image_next_data(a, end, &end)) < past;) {
        end = MIN(end, past);
        if (memcmp(a->at + at, b->at + at, end - at) == 0)
            continue;
        while (a->at[at] == b->at[at])
            at++;
        return at;
    }
    return a->size == b->size ? SAME : past;
}

uint64_t image_difference(const struct image *a, const struct image *b)
{
    uint64_t one_way = difference_from(a, b);
    uint64_t other_way = difference_from(b, a);
    return MIN(one_way, other_way);
}

void image_wipe(struct image *image, uint64_t offset, uint64_t length, enum filler filler)
{
    REQUIRE(fits(offset, length, image->size));
    if (filler == NOISE)
        roll_bytes(&(struct dice){~offset}, image->at + offset, length);
    else
        memset(image->at + offset, filler == ONES ? 0xFF : 0, length);
}

const char *write_mapfile(const char *path, const struct image *image, uint64_t offset, uint64_t length)
{
    const uint64_t edges[] = {0, offset, offset + length, image->size};
    const char *text = TEXT("# current_pos  current_status  current_pass\n"
                            "0x%08" PRIX64 "     +               1\n"
                            "#      pos        size  status\n",
                            offset);
    for (size_t i = 0; i < 3; i++)
        if (edges[i] < edges[i + 1])
            text = TEXT("%s0x%08" PRIX64 "  0x%08" PRIX64 "  %c\n", text, edges[i], edges[i + 1] - edges[i],
                        i == 1 ? '-' : '+');
    return write_text(path, text);
}

const char *sample_path(const char *name)
{
    const char *top = getenv("srcdir");
    return TEXT("%s/samples/%s", top ? top : "..", name);
}
