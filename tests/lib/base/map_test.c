#include "lib/base/map.h"
#include "tests/support/expect.h"

TestSuite(map, .timeout = TIMEOUT);

Test(map, every_number_is_a_key)
{
    struct map map = {0};
    EXPECT_NUMBER(map_get(&map, 0), 0);
    *map_at(&bench, &map, 0) = 7;
    *map_at(&bench, &map, UINT64_MAX) = 8;
    EXPECT_NUMBER(map_get(&map, 0), 7);
    EXPECT_NUMBER(map_get(&map, UINT64_MAX), 8);
    EXPECT_NUMBER(*map_at(&bench, &map, 1), 0);
}

Test(map, values_survive_growth_with_keys_that_differ_only_in_high_bits)
{
    struct map map = {0};
    size_t wrong = 0;
    for (uint64_t i = 1; i <= 100000; i++)
        *map_at(&bench, &map, i << 40) = i;
    for (uint64_t i = 1; i <= 100000; i++)
        wrong += map_get(&map, i << 40) != i || map_get(&map, (i << 40) + 1) != 0;
    EXPECT_NUMBER(wrong, 0);
}

Test(map, names_are_copied_and_kept_apart_by_scope_and_case)
{
    struct map map = {0};
    int scopes[2] = {0};
    char name[] = "photo";
    *map_at_name(&bench, &map, &scopes[0], name) = 1;
    *map_at_name(&bench, &map, &scopes[1], name) = 2;
    name[0] = 'P';
    EXPECT_NUMBER(map_get_name(&map, &scopes[0], "photo"), 1);
    EXPECT_NUMBER(map_get_name(&map, &scopes[1], "photo"), 2);
    EXPECT_NUMBER(map_get_name(&map, &scopes[0], name), 0);
    EXPECT_NUMBER(map_get_name(&map, NULL, "photo"), 0);
}
