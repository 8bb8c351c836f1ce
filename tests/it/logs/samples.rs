//! Real logs: Loghub's samples, and a container's JSON log from the Nezha data set.

use crate::support::{Scratch, shared_data};

#[test]
#[ignore = "needs the public test data and xz"]
fn real_logs_have_their_stamps_found() {
    let scratch = Scratch::new();
    scratch.shell_ok(&format!(
        "tar -xf {}; find . -name '*.log' -exec mv {{}} . ';' 2>&1 || true",
        shared_data("log-samples.tar.xz").display()
    ));
    scratch.shell_ok(&format!(
        "head -2000 <(xz -dc {}) >docker_2k.log; touch -d 2017-12-31 *.log",
        shared_data("docker.jsonl.xz").display()
    ));
    let docker: serde_json::Value = serde_json::from_str(&scratch.shell_ok("head -1 docker_2k.log")).unwrap();
    let firsts = [
        ("Android", "2017-03-17T16:13:38.811"),
        ("Apache", "2005-12-04T04:47:44"),
        ("BGL", "2005-06-03T22:42:50"),
        ("Hadoop", "2015-10-18T18:01:47.978"),
        ("HDFS", "2008-11-09T20:36:15"),
        ("Linux", "2017-06-14T15:16:01"),
        ("OpenSSH", "2017-12-10T06:55:46"),
        ("Spark", "2017-06-09T20:10:40"),
        ("Windows", "2016-09-28T04:30:30"),
        ("Zookeeper", "2015-07-29T17:41:44.747"),
        ("docker", docker["time"].as_str().unwrap().trim_end_matches('Z')),
    ];
    for (name, first) in firsts {
        scratch.shell_ok(&format!("flz pack {name}_2k.log"));
        for file in [format!("{name}_2k.log"), format!("{name}_2k.log.flz")] {
            let json = scratch.shell_ok(&format!("flz grep --json -m1 '' {file}"));
            assert!(json.contains(&format!(r#""time":"{first}+00:00""#)), "{file}: {json}");
            assert_eq!(scratch.shell_ok(&format!("flz grep -c --records '' {file}")), "2000\n", "{file}");
        }
    }
}
