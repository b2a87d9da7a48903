//! Servers of a test's own, for faults that would disturb other tests.

use std::fs::File;
use std::net::TcpListener;
use std::process::{Child, Command};
use std::time::Duration;

use mongodb::Client;
use mongodb::bson::{Bson, Document, doc};
use tempfile::TempDir;

use crate::server::setting;

/// A child that is killed when it is dropped.
pub(crate) struct Process(pub(crate) Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub(crate) struct Mongod {
    pub(crate) address: String,
    client: Client,
    _process: Process,
    _folder: TempDir,
}

impl Mongod {
    pub(crate) async fn start(arguments: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let log = folder.path().join("log");
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let child = Command::new(setting("SV0_TEST_MONGOD"))
            .args(["--bind_ip", "127.0.0.1", "--port", &port.to_string(), "--nounixsocket"])
            .args(["--wiredTigerCacheSizeGB", "0.25", "--setParameter", "enableTestCommands=1"])
            .args(arguments)
            .arg("--dbpath")
            .arg(folder.path())
            .stdout(File::create(&log).unwrap())
            .spawn();
        let mut process = Process(child.expect("SV0_TEST_MONGOD names a program"));
        let read_log = || String::from_utf8_lossy(&std::fs::read(&log).unwrap()).into_owned();
        while !read_log().contains("Waiting for connections") {
            assert!(process.0.try_wait().unwrap().is_none(), "mongod stopped: {}", read_log());
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        let address = format!("127.0.0.1:{port}");
        let client = Client::with_uri_str(uri_at(&address)).await.unwrap();
        Self { address, client, _process: process, _folder: folder }
    }

    pub(crate) fn uri(&self) -> String {
        uri_at(&self.address)
    }

    pub(crate) async fn admin(&self, command: Document) -> Document {
        self.client.database("admin").run_command(command).await.unwrap()
    }

    /// Sets the fault for clients named `victim`. Gives how many commands have met one so far.
    pub(crate) async fn fail(&self, mode: impl Into<Bson>, mut data: Document) -> i64 {
        data.insert("appName", "victim");
        let command =
            doc! { "configureFailPoint": "failCommand", "mode": mode.into(), "data": data };
        let reply = self.admin(command).await;
        reply.get_i64("count").or(reply.get_i32("count").map(i64::from)).unwrap()
    }
}

pub(crate) fn uri_at(address: &str) -> String {
    format!("mongodb://{address}/sv0?directConnection=true")
}
