#include "io/write/column_words.h"

#include "base/memory.h"
#include "base/number.h"

vicino_status vc_words_add(vicino_context *ctx, vc_words *words, const char *word) {
    const size_t size = strlen(word) + 1;
    VC_TRY(VC_GROW(ctx, words->text, words->size + size, "a list of names"));
    memcpy(words->text + words->size, word, size);
    words->size += size;
    return VICINO_OK;
}

vicino_status vc_words_add_count(vicino_context *ctx, vc_words *words, uint64_t count) {
    char text[VC_NUMBER_TEXT_SIZE + 1];
    *vc_print_integer(text, count) = '\0';
    return vc_words_add(ctx, words, text);
}

vicino_status vc_words_add_cell(vicino_context *ctx, vc_words *words, const char *name,
                                vc_type type, char guess) {
    static const char *const NUMBERS[] = {
        [VC_I8] = "int8",     [VC_U8] = "uint8",    [VC_I16] = "int16",  [VC_U16] = "uint16",
        [VC_F16] = "float32", [VC_F32] = "float32", [VC_I32] = "int32",  [VC_U32] = "uint32",
        [VC_I64] = "int64",   [VC_U64] = "uint64",  [VC_F64] = "float64"};
    VC_TRY(vc_words_add(ctx, words, "cell"));
    VC_TRY(vc_words_add(ctx, words, name));
    return vc_words_add(ctx, words,
                        guess                     ? (guess == ',' ? "guess," : "guess.")
                        : vc_type_is_number(type) ? NUMBERS[type]
                                                  : "text");
}
