//! From `Sandbox.create()` in E2B's Python SDK to the output of a first command, with a pool and without.

use tokio::net::{TcpListener, TcpStream};
use tokio_util::task::AbortOnDropHandle;

use crate::{
    harness::*,
    report::{Row, Samples, times},
    team::Team,
};

const ROUNDS: usize = 20;

pub async fn measure() -> Vec<Row> {
    let team = Team::new("bench").await;
    let pooled = team.ns.object(kind::TEMPLATE, "base");
    let plain = manifest("porthole.dev/v1alpha1", "SandboxTemplate", "plain");
    team.ns.apply(plain.set("spec", pooled.get().await["spec"].take()).spec("pool/size", 0)).await;
    let _relay = AbortOnDropHandle::new(tokio::spawn(relay_to_gateway()));

    let mut program = team.python(&["tests/e2b/time_create.py"]).spawn();
    let [mut ours, mut plain]: [Samples; 2] = Default::default();
    for _ in 0..ROUNDS {
        for (template, samples) in [("base", &mut ours), ("plain", &mut plain)] {
            eventually("only the pool's pod to be left", async || match team.ns.list(kind::POD, "").await.len() {
                1 => Ok(()),
                pods => Err(format!("there are {pods}")),
            })
            .await;
            pooled.until("a full pool", |pooled| pooled["status"]["pool"]["ready"] == 1).await;
            tokio::time::sleep(millis(fastrand::u64(1000..1500))).await;
            program.send(template).await;
            samples.0.push(1000.0 * program.line().await.parse::<f64>().unwrap());
        }
    }
    let measure = "`Sandbox.create()` from a pool to a first command's output";
    [50, 95].map(|percent| times(measure, percent, &ours, "no pool", &plain)).into()
}

/// The SDK goes by the URL's own host and port, and on the node's network nothing listens there.
async fn relay_to_gateway() {
    let port = release::settings().await["urlPort"].as_u64().unwrap();
    let listener = TcpListener::bind(format!("127.0.0.1:{port}")).await.unwrap();
    while let Ok((mut client, _)) = listener.accept().await {
        let mut gateway = TcpStream::connect(environment::gateway()).await.unwrap();
        client.set_nodelay(true).and(gateway.set_nodelay(true)).unwrap();
        tokio::spawn(async move { tokio::io::copy_bidirectional(&mut client, &mut gateway).await });
    }
}
