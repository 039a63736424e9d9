/* The one C++ file: C has no conversions that are fast, shortest and free of the locale. */
#include "base/number.h"

#include <charconv>
#include <limits>

namespace {

template <typename Float> const char *parse(const char *text, const char *end, Float *value) {
    const bool has_plus = end - text > 1 && text[0] == '+' && text[1] != '-';
    const std::from_chars_result result = std::from_chars(has_plus ? text + 1 : text, end, *value);
    if (result.ec == std::errc::result_out_of_range) {
        *value = std::numeric_limits<Float>::quiet_NaN();
    }
    return result.ec == std::errc::invalid_argument ? text : result.ptr;
}

} // namespace

char *vc_print_double(char *text, double value) {
    return std::to_chars(text, text + VC_NUMBER_TEXT_SIZE, value).ptr;
}

char *vc_print_float(char *text, float value) {
    return std::to_chars(text, text + VC_NUMBER_TEXT_SIZE, value).ptr;
}

char *vc_print_integer(char *text, uint64_t value) {
    return std::to_chars(text, text + VC_NUMBER_TEXT_SIZE, value).ptr;
}

const char *vc_parse_double(const char *text, const char *end, double *value) {
    return parse(text, end, value);
}

const char *vc_parse_float(const char *text, const char *end, float *value) {
    return parse(text, end, value);
}
