//! The ways to write a stamp that need no flag. A new one is a row here, and the same row in `docs/times.md`.

/// A date, and then a time of day. A day of the week may go before them, and a zone after.
pub(super) struct Style {
    /// It means 14:02:03 on the 21st of May 2024. `--stats` and the manual show it.
    pub example: &'static str,
    /// Who writes it.
    pub name: &'static str,
    /// One letter for each part, and any other byte for itself.
    ///
    /// | letter | part |
    /// |---|---|
    /// | `Y`, `y` | The year, in four digits or two |
    /// | `M`, `D`, `J` | The month and the day in two digits, and the day of the year in three |
    /// | `m`, `d` | The month and the day in one digit or two |
    /// | `b`, `f` | The month's name, in English or another language |
    /// | `n`, `N` | A number that may be the day, the month or the year: in one digit or two, or in two |
    /// | `L` | glog's letter for the level |
    /// | space | One or two spaces, perhaps after `th` or a comma |
    pub date: &'static str,
    pub clock: Clock,
    /// Whether it is so like other text that it counts only at a line's start, or under a time key.
    pub needs_place: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Clock {
    Colons,
    /// Or dashes.
    Dots,
    /// Six digits.
    Compact,
}

const fn anywhere(example: &'static str, date: &'static str, clock: Clock, name: &'static str) -> Style {
    Style { example, name, date, clock, needs_place: false }
}

const fn placed(example: &'static str, date: &'static str, clock: Clock, name: &'static str) -> Style {
    Style { needs_place: true, ..anywhere(example, date, clock, name) }
}

use Clock::{Colons, Compact, Dots};

/// The first that fits is taken.
pub(super) const STYLES: &[Style] = &[
    anywhere("2024-05-21T14:02:03", "Y-m-d", Colons, "ISO 8601, RFC 3339"),
    anywhere("2024/05/21 14:02:03", "Y/m/d", Colons, "Go, nginx, Samba"),
    anywhere("2024.05.21 14:02:03", "Y.m.d", Colons, "ClickHouse, SonarQube"),
    anywhere("2024:05:21 14:02:03", "Y:M:D", Colons, "Exif, Sophos"),
    anywhere("2024-05-21-14.02.03", "Y-M-D", Dots, "Db2, Zeek"),
    anywhere("2024.05.21-14.02.03", "Y.M.D", Dots, "Unreal Engine"),
    anywhere("2024-142T14:02:03", "Y-J", Colons, "ISO 8601, by the day of the year"),
    anywhere("2024年5月21日 14:02:03", "Y年m月d日", Colons, "Chinese, Japanese"),
    anywhere("2024 May 21 14:02:03", "Y b d", Colons, "Solaris, NX-OS"),
    anywhere("2024-May-21 14:02:03", "Y-b-d", Colons, "Boost"),
    anywhere("20240521 14:02:03", "YMD", Colons, "Robot Framework, FIX"),
    anywhere("20240521T140203", "YMD", Compact, "basic ISO 8601, Zabbix"),
    anywhere("240521 14:02:03", "yMD", Colons, "MySQL 5"),
    placed("240521 140203", "yMD", Compact, "HDFS"),
    anywhere("May 21 14:02:03", "b d", Colons, "syslog, ctime, date"),
    anywhere("May 21, 2024 2:02:03 PM", "b d Y", Colons, "Java, Cisco"),
    anywhere("May-21 14:02:03", "b-d", Colons, "Nextflow"),
    anywhere("May-21-2024 14:02:03", "b-d-Y", Colons, "US English"),
    anywhere("may/21/2024 14:02:03", "b/d/Y", Colons, "RouterOS"),
    placed("mai 21 14:02:03", "f d", Colons, "journalctl in German, French, Spanish, Portuguese, Italian or Dutch"),
    anywhere("21/May/2024:14:02:03", "d/b/Y", Colons, "access logs"),
    anywhere("21-May-2024 14:02:03", "d-b-Y", Colons, "Tomcat, PHP, BIND"),
    anywhere("21 May 2024 14:02:03", "d b Y", Colons, "RFC 2822, Redis"),
    anywhere("21May2024 14:02:03", "DbY", Colons, "Forge, SAS"),
    anywhere("21/May/24 14:02:03", "d/b/y", Colons, "Jira"),
    anywhere("21-May-24 14:02:03", "d-b-y", Colons, "Oracle"),
    anywhere("21 May 14:02:03", "d b", Colons, "ntpd, Redis 2"),
    anywhere("I0521 14:02:03", "LMD", Colons, "glog, Kubernetes"),
    anywhere("I20240521 14:02:03", "LYMD", Colons, "glog, with the year"),
    anywhere("0521/140203", "MD/", Compact, "Chromium"),
    anywhere("05-21 14:02:03", "M-D", Colons, "Android"),
    anywhere("21.05.2024 14:02:03", "d.m.Y", Colons, "much of Europe"),
    anywhere("21.05.2024 14.02.03", "d.m.Y", Dots, "Finnish"),
    anywhere("05/21/2024 14:02:03", "n/n/Y", Colons, "Windows, .NET"),
    anywhere("21-05-2024 14:02:03", "n-n-Y", Colons, "Splunk"),
    anywhere("24/05/21 14:02:03", "n/n/N", Colons, "Spark, IIS"),
    anywhere("24-05-21 14:02:03", "N-N-N", Colons, "two-digit years"),
    anywhere("21.05.24 14:02:03", "N.N.N", Colons, "two-digit years, with dots"),
    placed("05/21 14:02:03", "N/N", Colons, "Netlogon, Snort"),
    placed("05.21 14:02:03", "N.N", Colons, "Proxifier"),
];

/// A style's example, with who writes it.
pub(in crate::time) fn describe_style(example: &str) -> String {
    let style = STYLES.iter().find(|style| style.example == example);
    style.map_or(example.into(), |style| format!("{example} ({})", style.name))
}

/// What may stand between a date with a year and its time, the longest first. After any other date it is spaces.
pub(super) const JOINTS: [&str; 19] = [
    " time=", "\",\"", ", at ", " at ", " - ", " @ ", " | ", "] [", "][", ", ", "  ", " ", "\t", "_", "-", ":", ",",
    ";", "|",
];
