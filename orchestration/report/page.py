def write_report(task):
    return task.home.reports
