#include "change.h"
#include "command.h"
#include "id_list.h"
#include "text.h"

static vicino_status delete_listed(cli_job *job, const cli_settings *settings,
                                   vicino_change *change) {
    cli_id_list list;
    CLI_TRY(cli_id_list_open(&list, job, settings->ids_path));
    const vicino_status status =
        vicino_delete_from_callback(job->context, settings->operands[0], cli_id_list_read, &list,
                                    (uint32_t)settings->update_flags, change);
    cli_id_list_close(&list);
    return list.status == VICINO_OK ? status : list.status;
}

static vicino_status run(cli_job *job, const cli_settings *settings) {
    vicino_change change = {VICINO_SIZED(vicino_change)};
    if (!settings->ids_path) {
        return cli_misuse(job, "say what to delete with either --ids FILE, or --min and --max");
    }
    CLI_TRY(delete_listed(job, settings, &change));
    if (change.absent) {
        cli_report_change(settings, &change, "deleted %s, and found %s already gone",
                          cli_points(change.deleted).text, cli_grouped(change.absent).text);
    } else {
        cli_report_change(settings, &change, "deleted %s", cli_points(change.deleted).text);
    }
    return VICINO_OK;
}

const cli_command CLI_DELETE = {
    .name = "delete",
    .summary = "Delete points from an index",
    .description = "Deletes the points of INDEX that are listed, or that lie in a box. The other "
                   "points keep their ids. All of the points are deleted or none, and queries may "
                   "run meanwhile.",
    .operands = {"INDEX"},
    .groups = CLI_SELECTION | CLI_UPDATE | CLI_REPORT,
    .examples =
        {
            {"Delete the first ten points", "seq 0 9 | vicino delete points.vic --ids -"},
        },
    .run = run,
};
