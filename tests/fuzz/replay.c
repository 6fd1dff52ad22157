/*
 * Runs the fuzz targets without libFuzzer.
 *   replay                      every target on its seeds, and on the inputs kept in inputs/TARGET/
 *   replay TARGET FILE          one input
 *   replay --list               names the targets
 *   replay --seeds TARGET DIR   writes a target's seeds
 *   replay --image FILE IMAGE   turns an input into the image that it stands for
 */
#include <glob.h>
#include <stdlib.h>

#include "tests/fuzz/sparse.h"
#include "tests/fuzz/targets.h"

/* The input gets an allocation of its exact size, so that the sanitizers see a read past its end. */
static void run_input(const struct target *target, struct buffer input)
{
    REQUIRE(input.at);
    uint8_t *bytes = malloc(MAX(input.count, 1));
    REQUIRE(bytes);
    memcpy(bytes, input.at, input.count);
    bench_clear();
    target->run(bytes, input.count);
    bench_clear();
    free(bytes);
}

static size_t replay_target(const struct target *target)
{
    size_t count = 0;
    for (struct buffer seed; (seed = target->seed((unsigned)count)).at; count++) {
        (void)fprintf(stderr, "%s: seed %zu\n", target->name, count);
        run_input(target, seed);
    }
    const char *top = getenv("srcdir");
    glob_t kept = {0};
    glob(TEXT("%s/tests/fuzz/inputs/%s/*", top ? top : "..", target->name), 0, NULL, &kept);
    for (size_t i = 0; i < kept.gl_pathc; i++, count++) {
        (void)fprintf(stderr, "%s\n", kept.gl_pathv[i]);
        run_input(target, read_file(kept.gl_pathv[i]));
    }
    globfree(&kept);
    return count;
}

static void write_seeds(const struct target *target, const char *folder)
{
    struct buffer seed;
    for (unsigned number = 0; (seed = target->seed(number)).at; number++)
        write_file(TEXT("%s/seed-%u", folder, number), seed.at, seed.count);
}

int main(int argc, char **argv)
{
    if (argc == 1) {
        size_t count = 0;
        for (size_t i = 0; i < target_count; i++)
            count += replay_target(&targets[i]);
        printf("replay: %zu passed, 0 failed\n", count);
    } else if (argc == 2 && strcmp(argv[1], "--list") == 0) {
        for (size_t i = 0; i < target_count; i++)
            puts(targets[i].name);
    } else if (argc == 3 && target_named(argv[1])) {
        run_input(target_named(argv[1]), read_file(argv[2]));
    } else if (argc == 4 && strcmp(argv[1], "--seeds") == 0 && target_named(argv[2])) {
        write_seeds(target_named(argv[2]), argv[3]);
    } else if (argc == 4 && strcmp(argv[1], "--image") == 0) {
        struct buffer input = read_file(argv[2]);
        REQUIRE(input.at);
        const struct image *image = sparse_decode(input.at, input.count);
        write_file(argv[3], image->at, image->size);
    } else {
        (void)fputs("usage: replay [TARGET FILE | --list | --seeds TARGET DIR | --image FILE IMAGE]\n",
                    stderr);
        return 2;
    }
    return 0;
}
