/* Tests everything about one segment's tree that searches rely on. */
#ifndef VC_INDEX_TREE_CHECK_H
#define VC_INDEX_TREE_CHECK_H

#include "index/cursor.h"

vicino_status vc_check_tree(vc_cursor *cursor, const vc_segment *segment);

#endif
