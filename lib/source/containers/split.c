/* A raw image in pieces, as split(1) and forensic imagers name them: card.001 and card.002, or card.aa and
 * card.ab. */
#include <ctype.h>
#include <fcntl.h>
#include <sys/stat.h>

#include "lib/base/io.h"
#include "lib/source/containers/container.h"
#include "lib/source/copy.h"

enum {
    SHORTEST_SUFFIX = 2,
    LONGEST_SUFFIX = 5,
    LETTERS = 26,
    /* Of letters, only such a number can be a piece's: "card.img" and "card.iso" are no series. */
    MOST_LETTERED = 2 * LETTERS,
    /* A name that lies further behind the last piece is a word, such as "db" or "gz". */
    WIDEST_GAP = 4,
};

struct series {
    const char *stem; /* the name up to the number */
    size_t width;
    bool lettered;
};

struct pieces {
    struct ranges places; /* in the order of the container's parts; neighbours touch */
    size_t open_index;
    int descriptor; /* one at a time, since there may be thousands */
};

static const char *last_part(const char *path)
{
    return strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
}

static bool number_in(const struct series *series, const char *name, uint64_t *number)
{
    size_t stem = strlen(series->stem);
    if (strncmp(name, series->stem, stem) != 0 || strlen(name) != stem + series->width)
        return false;
    *number = 0;
    for (const char *digit = name + stem; *digit; digit++) {
        if (series->lettered ? !islower((unsigned char)*digit) : !isdigit((unsigned char)*digit))
            return false;
        *number = series->lettered ? *number * LETTERS + (uint64_t)(*digit - 'a')
                                   : *number * 10 + (uint64_t)(*digit - '0');
    }
    return true;
}

static const char *name_of(struct pool *pool, const struct series *series, uint64_t number)
{
    char *name = pool_format(pool, "%s%0*" PRIu64, series->stem, (int)series->width, number);
    for (size_t i = series->width; series->lettered && i--; number /= LETTERS)
        name[strlen(series->stem) + i] = (char)('a' + number % LETTERS);
    return name;
}

static bool has_suffix(struct pool *pool, const char *name, const char *suffix, struct series *series,
                       uint64_t *own)
{
    *series = (struct series){pool_copy(pool, name, (size_t)(suffix - name)), strlen(suffix),
                              islower((unsigned char)*suffix)};
    return series->width >= SHORTEST_SUFFIX && series->width <= LONGEST_SUFFIX &&
           number_in(series, name, own) && (!series->lettered || *own < MOST_LETTERED);
}

/* With no dot before its number, as in "xaa", only the first piece is known by its name. */
static bool find_series(struct pool *pool, const char *name, struct series *series, uint64_t *own)
{
    const char *dot = strrchr(name, '.');
    const char *tail = name + strlen(name) - MIN(strlen(name), (size_t)SHORTEST_SUFFIX);
    return (dot && has_suffix(pool, name, dot + 1, series, own)) ||
           (strcmp(tail, "aa") == 0 && has_suffix(pool, name, tail, series, own));
}

/* The numbers of all files in the series that `path` is named like. */
static struct ranges list_series(struct pool *pool, const char *path, struct series *series, uint64_t *own)
{
    struct ranges numbers = {0};
    if (!find_series(pool, last_part(path), series, own))
        return numbers;
    DESCRIPTOR(folder) = open(io_parent(pool, path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    struct words names = {0};
    (void)copy_read_names(pool, folder, &names);
    EACH_OF (other, &names) {
        uint64_t number = 0;
        if (number_in(series, other, &number) &&
            (!series->lettered || number <= MAX(*own, numbers.count ? LAST(&numbers)->end : 0) + WIDEST_GAP))
            ranges_add(pool, &numbers, number, number + 1);
    }
    return numbers;
}

/* "card.2023" and "card.2024" are two images. A series starts near the start of counting, or is padded with
 * zeros. */
static bool recognise(const struct container_probe *probe)
{
    SCRATCH(scratch);
    struct series series;
    uint64_t own = 0;
    struct ranges numbers = list_series(&scratch, probe->path, &series, &own);
    const char *dot = strrchr(probe->path, '.');
    return numbers.count && ranges_total(&numbers) > 1 &&
           (numbers.at[0].start <= 2 || (dot && strncmp(dot, ".00", 3) == 0));
}

static enum salvor_status add_piece(struct container *container, const char *name)
{
    struct pieces *pieces = container->handle;
    struct stat info;
    TRY(container_add_part(container, name, "segment"));
    if (stat(*LAST(&container->parts), &info) != 0)
        return fail_system("cannot open %s", *LAST(&container->parts));
    uint64_t start = container->reader.size;
    container->reader.size += (uint64_t)info.st_size;
    PUSH(container->pool, &pieces->places, (struct range){start, container->reader.size});
    return SALVOR_OK;
}

/* One that is too short would shift all that follows it. */
static enum salvor_status check_sizes(const struct container *container, const struct ranges *places)
{
    uint64_t longest = 0;
    for (size_t i = 0; i + 1 < places->count; i++)
        longest = MAX(longest, places->at[i].end - places->at[i].start);
    longest = MAX(longest, LAST(places)->end - LAST(places)->start);
    for (size_t i = 0; i + 1 < places->count; i++)
        if (places->at[i].end - places->at[i].start != longest)
            return fail(SALVOR_ERROR_INPUT,
                        "the segment %s has %" PRIu64 " bytes, and another has %" PRIu64
                        "; copy it again, or if that is as it should be, join the segments with cat",
                        container->parts.at[i], places->at[i].end - places->at[i].start, longest);
    return SALVOR_OK;
}

static enum salvor_status open_split(struct container *container)
{
    struct pool *pool = container->pool;
    struct pieces *pieces = container->handle = NEW(pool, struct pieces);
    pieces->descriptor = -1;
    struct series series;
    uint64_t own = 0;
    struct ranges numbers = list_series(pool, container->path, &series, &own);
    if (!numbers.count)
        return container_reject(container);
    container->parts.count = 0;
    for (uint64_t number = MIN(numbers.at[0].start, (uint64_t)!series.lettered); number < LAST(&numbers)->end;
         number++)
        TRY(add_piece(container, name_of(pool, &series, number)));
    return check_sizes(container, &pieces->places);
}

static uint64_t place_end(const void *item)
{
    return ((const struct range *)item)->end;
}

static bool read_split(struct container *container, uint64_t offset, uint8_t *bytes, size_t size)
{
    struct pieces *pieces = container->handle;
    for (size_t done = 0, step; done < size; done += step) {
        size_t index = FIRST_ENDING_AFTER(&pieces->places, place_end, offset + done);
        const struct range *place = &pieces->places.at[index];
        if (index != pieces->open_index || pieces->descriptor < 0) {
            io_close(&pieces->descriptor);
            pieces->descriptor = open(container->parts.at[index], O_RDONLY | O_NONBLOCK | O_CLOEXEC);
            pieces->open_index = index;
        }
        step = MIN(size - done, place->end - offset - done);
        if (!io_read(pieces->descriptor, offset + done - place->start, bytes + done, step))
            return false;
    }
    return true;
}

static void close_split(struct container *container)
{
    if (container->handle)
        io_close(&((struct pieces *)container->handle)->descriptor);
}

const struct container_kind split_container = {"split", recognise, open_split, read_split, close_split};
