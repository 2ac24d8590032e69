//! From a create by REST to the output of a first command, with a pool and without.

use crate::{
    by_hand::bare_create,
    harness::*,
    line::Line,
    report::{Row, Samples, times},
    user::User,
};

const ROUNDS: usize = 20;
const POOL: usize = 2;

pub async fn measure() -> Vec<Row> {
    let ns = Namespace::create("bench").await;
    let user = User::editor(&ns).await;
    let template = |name| {
        let idle = sandbox(name).set("kind", "SandboxTemplate").command(&["sleep", "infinity"]);
        idle.pod_spec("terminationGracePeriodSeconds", 1)
    };
    let pooled = ns.apply(template("pooled").spec("pool/size", POOL)).await;
    ns.apply(template("plain")).await;

    let mut line = Line::over(user.api.connect().await).await;
    let [mut ours, mut plain, mut bare]: [Samples; 3] = Default::default();
    for _ in 0..ROUNDS {
        for (template, samples) in [("pooled", &mut ours), ("plain", &mut plain)] {
            pooled.until("a full pool", |pooled| pooled["status"]["pool"]["ready"] == POOL).await;
            tokio::time::sleep(millis(fastrand::u64(500..1000))).await;
            bare_create(&ns, &mut bare).await;
            tokio::time::sleep(millis(500)).await;
            let name = samples.time(first_output(&mut line, &user, template)).await;
            ns.sandbox(&name).delete().await;
            ns.pod(&name).gone().await;
        }
    }
    let measure = "Create from a pool to a first command's output";
    let rows = |percent| {
        [
            times(measure, percent, &ours, "bare create", &bare).at_most(10.0),
            times(measure, percent, &ours, "no pool", &plain).at_most(0.1),
        ]
    };
    [rows(50), rows(95)].concat()
}

/// Returns the sandbox's name.
async fn first_output(line: &mut Line, user: &User, template: &str) -> String {
    let post = |path: &str| {
        let request = http::Request::post(format!("{}{path}", user.sandboxes)).header("host", &user.api.host);
        request.header("authorization", format!("Bearer {}", user.token))
    };
    let created = line.exchange(post(""), json!({"template": template, "env": {"WORD": "hi"}}).to_string()).await;
    let name = created.is(201).json().text("/name").to_owned();
    let ran = line.exchange(post(&format!("/{name}/exec")), json!({"command": "echo $WORD"}).to_string()).await;
    assert_eq!(ran.ok().json()["stdout"], "hi\n");
    name
}
