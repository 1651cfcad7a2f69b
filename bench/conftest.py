def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("ratios against the peers, on one thread")
    for report in terminalreporter.getreports("passed"):
        for _, line in report.user_properties:
            terminalreporter.line(line)
    for reason in {report.longrepr[2] for report in terminalreporter.getreports("skipped")}:
        terminalreporter.line(reason)
