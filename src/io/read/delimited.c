#include "io/read/format.h"
vicino_status vc_open_ply(vc_table *table) {
    return vc_refuse(table, "%s", " is PLY, which is not read");
}
vicino_status vc_open_delimited(vc_table *table) {
    return vc_refuse(table, "%s", " is text, which is not read");
}
