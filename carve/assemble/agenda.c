#include "carve/assemble/agenda.h"

static bool comes_before(const struct step *a, const struct step *b)
{
    return a->cost != b->cost ? a->cost < b->cost : a->order < b->order;
}

void agenda_add(struct pool *pool, struct agenda *agenda, struct step step)
{
    step.order = agenda->added++;
    size_t at = agenda->count;
    PUSH(pool, agenda, step);
    for (; at && comes_before(&step, &agenda->at[(at - 1) / 2]); at = (at - 1) / 2)
        agenda->at[at] = agenda->at[(at - 1) / 2];
    agenda->at[at] = step;
}

bool agenda_take(struct agenda *agenda, struct step *step)
{
    if (!agenda->count)
        return false;
    *step = agenda->at[0];
    struct step last = agenda->at[--agenda->count];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < agenda->count; at = child) {
        child += child + 1 < agenda->count && comes_before(&agenda->at[child + 1], &agenda->at[child]);
        if (!comes_before(&agenda->at[child], &last))
            break;
        agenda->at[at] = agenda->at[child];
    }
    agenda->at[at] = last;
    return true;
}
