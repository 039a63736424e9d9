/* Delimited text as people save it, and the text that must not be guessed at. */
#include "support/reading.h"

#define CLEAN "1.5 -2;3 4.25;"

typedef struct text_case {
    const char *text;
    const char *points; /* NULL for a refusal */
    const char *words;
    vicino_input_options options;
} text_case;

static void check_cases(const text_case *cases, size_t count) {
    for (size_t i = 0; i < count; i++) {
        vicino_input_options options = cases[i].options;
        options.struct_size = sizeof options;
        /* The case's text stands where a failure would name a file. */
        check_reading(read_text(cases[i].text, &options), cases[i].points, cases[i].words,
                      cases[i].text, (int)i);
    }
}

static void every_spelling_of_a_table_gives_the_same_points(void **state) {
    (void)state;
    static const char *const TEXTS[] = {
        "1.5,-2\n3,4.25\n",
        "1.5,-2\r\n3,4.25",
        "1.5,-2\r3,4.25\r",
        "1.5,-2\r\r\n3,4.25\n\x1a",
        "1.5\t-2\n3\t4.25\n",
        "1.5\t\t-2\n3\t4.25\n",
        "1.5;-2\n3;4.25\n",
        "1.5|-2\n3|4.25\n",
        "  1.5   -2 \n\t3 \t4.25\n",
        "1.5, -2\n 3 ,4.25 \n",
        "1,5;-2\n3;4,25\n",
        "1,5 -2\n3 4,25\n",
        "1,5\t-2,0\n3,0\t4,25\n",
        "\"1,5\",\"-2\"\n\"3\",\"4,25\"\n",
        "\"1.5\", \"-2\"\n\" 3 \",\"4.25\"\n",
        "+1.5,\u22122.\n.3e1,0.425D+01\n",
        "\xef\xbb\xbfx,y\n1.5,-2\n3,4.25\n",
        "X ; Y \n1,5;-2\n3;4,25\n",
        "x (m),y [m]\n1.5,-2\n3,4.25\n",
        "first value,second value\n1.5,-2\n3,4.25\n",
        "a,b,\n1.5,-2,\n3,4.25,\n",
        "a,b\n1.5,-2,\n3,4.25,\n",
        "1.5,-2,\n3,4.25,\n",
        "\n\na,b\n\n1.5,-2\n,\n  \n3,4.25\n,\n\n",
        "# made \"today, by me\n% too\n1.5,-2\n# a remark, with a comma\n3,4.25\n#end\n",
        "Survey of 2024\n\na,b\n1.5,-2\n3,4.25\n",
        "Survey,\n,\na,b\n1.5,-2\n3,4.25\n",
        "Made by,me\nx,y\n1.5,-2\n3,4.25\n",
        "sep=;\na;b\n1.5;-2\n3;4.25\n",
        "2\n1.5 -2\n3 4.25\n",
        "1\n1.5 -2\n1\n3 4.25\n",
        "```csv\na,b\n1.5,-2\n3,4.25\n```\n",
    };
    for (size_t i = 0; i < VC_COUNT_OF(TEXTS); i++) {
        check_reading(read_text(TEXTS[i], NULL), CLEAN, NULL, TEXTS[i], (int)i);
    }
}

static void what_is_passed_over_on_weak_evidence_is_mentioned(void **state) {
    (void)state;
    static const text_case CASES[] = {
        {"My scan of things\n1.5 -2\n3 4.25\n", CLEAN,
         .words = "above line 2 is taken for a title"},
        {"x,y\nm,(ft)\n1.5,-2\n3,4.25\n", CLEAN, .words = "line 2 is taken for the units"},
        {"Points,2\nx,y\n1.5,-2\n3,4.25\n", CLEAN, .words = "line 2 is taken for the header"},
        {"a,,c\n1,2,3\n", "1 2 3;", .words = "line 1 is taken for the header"},
        {"a,b\n1,NA\n2,NA\n", "1;2;", .words = "and not b"},
        {"oops\n1\n2\n", "1;2;", .words = "line 1 is taken for the header"},
        {"n,x,y\na,1,2\nTotal,1,2\n", "1 2;1 2;", .words = "labelled as a total"},
        {"x,y\n", "", .words = "no points after its header"},
        {"", "", .words = NULL},
        {"# nothing\n\n", "", .words = NULL},
    };
    check_cases(CASES, VC_COUNT_OF(CASES));
}

static void a_bad_first_row_is_not_a_header(void **state) {
    (void)state;
    static const text_case CASES[] = {
        {"1.5,abc\n3,4\n5,6\n", .words = "line 1, column 2: 'abc' is not a number; if this line"},
        {"abc,1.5\n3,4\n5,6\n", .words = "line 1, column 1: 'abc'"},
        {"nan,nan\n3,4\n", .words = "line 1, column 1: 'nan' is not a finite number"},
        {"NA,NA\n3,4\n", .words = "line 1, column 1: 'NA'"},
        {"#N/A,#N/A\n3,4\n", .words = "line 1, column 1: '#N/A'"},
        {"1.2.3,4x\n3,4\n", .words = "line 1, column 1: '1.2.3'"},
        {"1.5,\n3,4\n5,6\n", .words = "line 1, column 2: the cell is empty"},
        {",1\n3,4\n5,6\n", .words = "line 1, column 1: the cell is empty"},
        {"1 2\n3 4 5\n6 7 8\n", .words = "line 1: '1 2' has 2 fields, but the table has 3"},
        {"5\n3 4 5\n6 7 8\n", .words = "has 2 points, but its count line says 5"},
        {"a,b\nfoo,bar\n3,4\n", .words = "line 2, column 1 (a): 'foo'"},
        {"Oslo,,\nRome,3,4\nBern,5,6\n", .words = "line 1, column 2: the cell is empty"},
        {"a,b\n3,4\n", .words = "line 1, column 1: 'a'", .options.flags = VICINO_NO_HEADER},
        {"2019,2020\n3,4\n", "3 4;", .options.flags = VICINO_HEADER},
        {"1,oops\n3,4\n5,6\n", "1:3 4;5 6;", .words = "skipped 1 invalid point",
         .options.flags = VICINO_SKIP_INVALID},
    };
    check_cases(CASES, VC_COUNT_OF(CASES));
}

static void a_bad_cell_is_reported_and_drops_no_column(void **state) {
    (void)state;
    static const text_case CASES[] = {
        {"a,b\n1,2\n3,oops\n", .words = "t.csv, line 3, column 2 (b): 'oops' is not a number"},
        {"a,b\n1,\n", .words = "line 2, column 2 (b): the cell is empty"},
        {"a,b\n1,NA\n", .words = "line 2, column 2 (b): 'NA'"},
        {"a,b\n1,2\n3,-inf\n", .words = "'-inf' is not a finite number"},
        {"a,b\n1,2\n3,1e999\n", .words = "'1e999' is not a finite number"},
        {"a,b\n1,2\n3,0x10\n", .words = "'0x10' is not a number"},
        {"a,b\n1,2\n3,4e\n", .words = "'4e' is not a number"},
        {"a,b\n1,2\n3,\x1b[2J\n", .words = "'?[2J' is not a number"},
        {"a,b\n1,2\n3,1e39\n", .words = "too large for float32", .options.dtype = VICINO_FLOAT32},
        {"a,b\n1,2\n3\n", .words = "line 3: '3' has 1 field, but the table has 2"},
        {"n,x,y\na,1,2\nb,7,3,4\nc,5,6\n", .words = "line 3: 'b,7,3,4' has 4 fields"},
        {"n,x,y\n\"a\nb\",1,2\r\n\nc,3,?\n", .words = "line 5, column 3 (y)"},
        {"n,x,y\n\"a,1,2\n\"b\",3,4\nc,5,6\n", .words = "line 2: a quote opens a field"},
        {"n,x,y\na,1,2\n\"b,3,4\n", .words = "line 3: a quote",
         .options.flags = VICINO_SKIP_INVALID},
        {"a,b\n1,2\n\n# no\nx,3\n4\n5,6\n", "1 2;3:5 6;",
         .words = "skipped 2 invalid points; the first: t.csv, line 5",
         .options.flags = VICINO_SKIP_INVALID},
    };
    check_cases(CASES, VC_COUNT_OF(CASES));
}

static void ambiguity_names_the_option_that_settles_it(void **state) {
    (void)state;
    static const char NUMBERED[] = "0,1\n.5,.5\n.5,.5\n.5,.5\n.5,.5\n.5,.5\n";
    static const text_case CASES[] = {
        {"a\tb\n1,234\t5\n", .words = "--decimal , or --decimal ."},
        {"a\tb\n1,234\t5\n", "1.234 5;", .options.decimal = ","},
        {"a\tb\n1,234\t5\n", "1234 5;", .options.decimal = "."},
        {"a;b\n1,234;5\n", "1.234 5;", .words = NULL},
        {"a;b\n1.234,5;1\xc2\xa0"
         "000\n",
         "1234.5 1000;", .words = NULL},
        {"a,b\n\"1,234.5\",2\n", "1234.5 2;", .words = NULL},
        {"a;b\n1,5;2,5\n1.5;3\n", .words = "line 3, column 1 (a): '1.5'"},
        {"depth\n1,5\n2,25\n", .words = "give --delimiter , or --decimal ,"},
        {"1,2\n3,4\n5\n", .words = "if the commas are decimal ones, give --decimal ,"},
        {"1,05\n2,25\n", .words = "give --delimiter , or --decimal ,"},
        {"1,05\n2,25\n", "1.05;2.25;", .options.decimal = ","},
        {"1,05\n2,25\n", "1 5;2 25;", .options.delimiter = ","},
        {"x,y\n1,5,2,5\n3,5,4,5\n", .words = "the header has 2 fields, but the rows have 4"},
        {NUMBERED, .words = "give --no-header or --header"},
        {NUMBERED, "0.5 0.5;0.5 0.5;0.5 0.5;0.5 0.5;0.5 0.5;", .options.flags = VICINO_HEADER},
        {"2 3\n1 2 3\n4 5 6\n", .words = "--skip-rows"},
        {"2 3\n1 2 3\n4 5 x\n", .words = "line 3, column 3", .options.skip_rows = 1},
        {"1:2\n", "1 2;", .options.delimiter = ":"},
        {"1,2\n", .words = "--delimiter must be", .options.delimiter = "e"},
        {"1,2\n", .words = "--decimal must be", .options.decimal = ";"},
        {"1,2\n", .words = "unknown --encoding", .options.encoding = "runes"},
        {"1,2\n", .words = "unknown input --format", .options.format = "doc"},
    };
    check_cases(CASES, VC_COUNT_OF(CASES));
}

static void text_cells_arrive_as_they_were_written(void **state) {
    (void)state;
    static const text_case CASES[] = {
        {"zip,a,b\n00501,1,2\n", "1 2[00501];", .options.id_column = "ZIP"},
        {"n,x,y\n\"a, \"\"b\"\"\r\nc\",1,2\n", "1 2[a, \"b\"\r\nc];", .options.id_column = "n"},
        {"n,x,y\n\"Old\" Town,1,2\n5\" nail,3,4\n", "1 2[\"Old\" Town];3 4[5\" nail];",
         .options.id_column = "n"},
        {"n,x,y\n#1,1,2\n# 2,3,4\n", "1 2[#1];3 4[# 2];", .options.id_column = "n"},
        {"x,y,n,t\n1,2,a,b\n3,4\n", "1 2[b][a];3 4[][];",
         .options = {.id_column = "t", .keep_columns = "n,t"}},
        {"x,y\n1.50,2\n", "1.5 2[1.50];", .options = {.columns = "x,y", .keep_columns = "x"}},
        {"n,x,y\nZ\xc3\xbc,1,2\n", "1 2[Z\xc3\xbc];", .options.id_column = "n"},
        {"n,x,y\nZ\xfc\x80,1,2\n", "1 2[Z\xc3\xbc\xe2\x82\xac];", .words = "taken as Windows-1252",
         .options.id_column = "n"},
        {"n,x,y\n\xe0,1,2\n", "1 2[\xd0\xb0];",
         .options = {.id_column = "n", .encoding = "cp1251"}},
        {"n,x,y\nZ\xfc,1,2\n", .words = "not utf-8 text at byte 7", .options.encoding = "utf-8"},
    };
    check_cases(CASES, VC_COUNT_OF(CASES));
}

static void utf16_is_read_with_or_without_its_mark(void **state) {
    (void)state;
    static const char TEXT[] = "x\ty\r\n1.5\t-2\r\n3\t4.25\r\n";
    for (size_t low = 0; low < 2; low++) {
        unsigned char wide[2 * sizeof TEXT] = {0};
        wide[low] = 0xff;
        wide[1 - low] = 0xfe;
        for (size_t i = 0; TEXT[i]; i++) {
            wide[2 + 2 * i + low] = (unsigned char)TEXT[i];
        }
        for (size_t start = 0; start <= 2; start += 2) {
            write_bytes("t.txt", wide + start, sizeof wide - start);
            assert_read(read_files("t.txt", NULL), CLEAN, NULL);
        }
        write_bytes("t.txt", wide, sizeof wide - 1);
        assert_refused(read_files("t.txt", NULL), "it is truncated");
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(every_spelling_of_a_table_gives_the_same_points),
        scratch_test(what_is_passed_over_on_weak_evidence_is_mentioned),
        scratch_test(a_bad_first_row_is_not_a_header),
        scratch_test(a_bad_cell_is_reported_and_drops_no_column),
        scratch_test(ambiguity_names_the_option_that_settles_it),
        scratch_test(text_cells_arrive_as_they_were_written),
        scratch_test(utf16_is_read_with_or_without_its_mark),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
