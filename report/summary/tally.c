#include "report/summary/tally.h"

struct tally tally_of(const salvor_case *found)
{
    struct tally tally = {.volumes = found->volumes.count - 1};
    EACH_OF (file, &found->files) {
        enum grade grade = grade_of(found, file);
        enum genre genre = genre_of(file);
        tally.of_state[file->state]++;
        tally.of_content[file->content]++;
        tally.of_origin[file->origin]++;
        if (file->mended_from) {
            tally.mended++;
            tally.mended_extracted += file->sha256 != NULL;
            continue;
        }
        tally.files++;
        tally.of_grade[grade]++;
        tally.of_genre[genre][grade]++;
        tally.harmed_of_origin[file->origin] += grade == GRADE_DAMAGED || grade == GRADE_GONE;
        tally.shots_of_origin[file->origin] += genre != GENRE_OTHER;
        tally.live_broken += file->origin == SALVOR_LIVE && file->content == SALVOR_BROKEN;
        tally.extracted += file->sha256 != NULL;
    }
    EACH_OF (volume, &found->volumes)
        tally.lost_folders += volume_lost_folders(volume);
    EACH_OF (finding, &found->findings)
        tally.damage += finding_kinds[finding->code].severity == SEVERITY_DAMAGE;
    return tally;
}

size_t count_genre(const struct tally *tally, enum genre genre)
{
    size_t count = 0;
    for (enum grade grade = 0; grade < GRADE_COUNT; grade++)
        count += tally->of_genre[genre][grade];
    return count;
}

size_t count_harmed(const struct tally *tally)
{
    return tally->of_grade[GRADE_DAMAGED] + tally->of_grade[GRADE_GONE];
}
