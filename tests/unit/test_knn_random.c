/* Seeded random joins, each equal to the scan to the bit. */
#include "support/neighbors.h"
#include "support/random_case.h"

static void check_join(random_case *given) {
    uint64_t *state = &given->state;
    scan_rules rules = given->rules;
    rules.method = random_below(state, 5) ? NULL : "brute";
    const size_t k = PICK(state, 1, 1, 2, 5, 10, 10, 11, 12, 25, 70, 140, 300);
    /* A distance that occurs, to test that the bound is inclusive. */
    scanned nearest[8] = {{0}};
    const size_t found_count = scan_query(&rules, &given->data, NULL, 0, 8, nearest);
    rules.max_distance =
        random_below(state, 5) ? NULL : &nearest[random_below(state, found_count)].distance;

    neighbors found =
        join_points(given->context, &given->data, given->queries, k, &rules, &given->shape);
    assert_equal_to_scan(&found, &given->data, given->queries, &rules, 1 + given->data.count / 150);
    /* The other cases take too long to do twice. */
    if (k <= 25 && random_below(state, 2)) {
        choose_sweep(given);
        given->rules.max_distance = rules.max_distance;
        neighbors swept = join_points(given->context, &given->data, given->queries, k,
                                      &given->rules, &given->shape);
        assert_same_neighbors(&swept, &found);
        free_neighbors(&swept);
    }
    free_neighbors(&found);
}

int main(void) {
    return check_every_metric(check_join, 100);
}
