//! `--csv`, on tables as people save them.

use super::check;

#[test]
fn a_row_with_quoted_newlines_is_one_record() {
    check(
        "id,body,day\n1,\"first\nsecond, \"\"too\"\"\",2024-05-01\n2,other 5\" disk,2024-05-02\n",
        &[
            ("--csv --field body second", "1,\"first|second, \"\"too\"\"\",2024-05-01", 0, ""),
            ("--csv -n --header other", "1-id,body,day|4:2,other 5\" disk,2024-05-02", 0, ""),
            ("--csv -o --field body '\"t.*'", "\"too\"", 0, ""),
            ("--csv --field body --around 2 second", "t \tsecond\t, ", 0, ""),
            ("--csv -c -v first", "1", 0, ""),
            ("--csv -c id", "0", 1, ""),
            ("--csv --where id=1 --select body", r#"first\nsecond, "too""#, 0, ""),
            ("--csv --last 1 --select id,@line ''", "2\t4", 0, ""),
            ("--csv --time-field day --until 2024-05-02 --merge --select id,@time ''", "1\t2024-05-01T00:00:00", 0, ""),
        ],
    );
}

#[test]
fn every_way_to_save_a_table_gives_one_answer() {
    let texts = [
        "item,units\npen,3\nink,12.5\n",
        "Sales, May\r\n\r\nitem;units\r\npen;3\r\nink;12,5\r\n;\r\n",
        "\u{feff}\"item\"\t\"units\"\n\"pen\"\t\"3\"\n\n\"ink\"\t\"12.5\"",
        "units\n\nItem | Units\npen  |     3\nink  |  12.5\n",
        "item;units\npen;0,003\nink;1 200,5\n",
        "sep=,\nreport,,\n,,\nitem,units,\npen,3,\nink,\"1,234.5\",\n",
    ];
    let utf16 =
        Vec::from_iter("\u{feff}item\tunits\r\npen\t3\r\nink\t12\r\n".encode_utf16().flat_map(u16::to_le_bytes));
    for text in texts.map(str::as_bytes).into_iter().chain([&utf16[..]]) {
        check(
            text,
            &[("--csv --where 'units>5' --select item", "ink", 0, ""), ("--csv -c --field units ''", "2", 0, "")],
        );
    }
    check(texts[1], &[("--csv -c ''", "2", 0, "")]);
    check("name\nDoe, Jo\n", &[("--csv --select name ''", "Doe, Jo", 0, "")]);
}

#[test]
fn two_readings_are_an_error_that_names_the_cause() {
    check("item,units\npen,3\n", &[("--csv --select unit ''", "", 2, "\"unit\"; the likeliest has item, units")]);
    check("a,b\r1,2\r", &[("--csv --select a ''", "", 2, "a CR alone")]);
    check("a,b,a\n1,2,3\n", &[("--csv --select a ''", "", 2, "several columns"), ("--csv --select b ''", "2", 0, "")]);
    check("id,x;id\n1,2;3\n", &[("--csv --select id ''", "", 2, "',' or ';'")]);
    check("a;b\n1;1,234\n2;7\n", &[("--csv --where 'b>5' --select a", "2", 2, "line 2: the comma in 1,234")]);
    check("a,b\n1,2,5\n", &[("--csv --select b ''", "2", 2, "line 2: the row has 3 cells")]);
    check("a,b\n1,\"open\n2,x\n", &[("--csv --where a=2", "", 2, "line 2: a cell starts with a quote")]);
    check("a,b\n1,\"open\n2,5\" disk\n3,x\n", &[("--csv --where a=3", "3,x", 2, "line 2: a cell starts with a quote")]);
}

#[test]
fn rows_stay_whole_across_chunks() {
    let row = |id: usize| format!("{id},\"{}\",{}\n", "x,\"\"\n1,y,1\n".repeat(id % 9), id % 3);
    let text = format!("id,body,rest\n{}", String::from_iter((0..30_000).map(row)));
    check(
        text,
        &[("--csv --count-by rest ''", "10000\t0|10000\t1|10000\t2", 0, ""), ("--csv --where id=1 -c", "1", 0, "")],
    );
}
