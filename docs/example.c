/*
 * Scans an image, lists its files and findings, and writes a repaired copy.
 *
 *     cc example.c $(pkg-config --cflags --libs salvor) -o example
 *     ./example card.img repaired.img
 */
#include <inttypes.h>
#include <salvor.h>

static void list(const salvor_case *found)
{
    for (size_t i = 0; i < salvor_file_count(found); i++) {
        const salvor_file *file = salvor_file_at(found, i);
        printf("%s, %" PRIu64 " bytes%s\n", salvor_file_path(file), salvor_file_size(file),
               salvor_file_state(file) == SALVOR_INTACT ? ", intact" : "");
    }
    for (size_t i = 0; i < salvor_finding_count(found); i++) {
        const salvor_finding *finding = salvor_finding_at(found, i);
        printf("%s: %s\n", salvor_finding_code(finding), salvor_finding_detail(finding));
    }
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        (void)fputs("usage: example SOURCE IMAGE\n", stderr);
        return 2;
    }
    salvor_case *found = NULL;
    enum salvor_status status = salvor_scan(argv[1], NULL, NULL, &found);
    if (status == SALVOR_OK) {
        list(found);
        status = salvor_rebuild(found, argv[2], NULL);
    }
    if (status != SALVOR_OK)
        (void)fprintf(stderr, "example: %s\n", salvor_error());
    salvor_close(found);
    return status != SALVOR_OK;
}
