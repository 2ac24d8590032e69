//! Pools: filling, taking, and what the taker gets.

use std::collections::BTreeSet;

use chrono::{TimeDelta, Utc};

use super::template;
use crate::{
    fronts::{refused, user::User},
    harness::*,
    runner::shell,
};

const IN_POOL: &str = "porthole.dev/pool=shop";

async fn members(ns: &Namespace) -> BTreeSet<String> {
    ns.list(kind::SANDBOX, IN_POOL).await.iter().map(|member| member.name().into()).collect()
}

/// Waits until the pool has this many to give, and none that is among `gone`.
async fn filled(ns: &Namespace, size: usize, gone: &BTreeSet<String>) -> BTreeSet<String> {
    eventually("the pool to fill", async || {
        let all = ns.list(kind::SANDBOX, IN_POOL).await;
        let running = all.iter().filter(|member| member.phase() == "Running" && !gone.contains(member.name()));
        if running.count() == size && all.len() == size { Ok(()) } else { Err(format!("{:?}", members(ns).await)) }
    })
    .await;
    ns.object(kind::TEMPLATE, "shop").until("its count", |shop| shop["status"]["pool"]["ready"] == size).await;
    members(ns).await
}

#[tokio::test]
async fn a_create_with_no_name_takes_a_running_sandbox_and_the_pool_follows_its_template() {
    let ns = Namespace::create("pool").await;
    let shop = ns.apply(template().spec("setup", json!(["echo first >built"])).spec("pool/size", 1)).await;
    let user = User::editor(&ns).await;
    let first = filled(&ns, 1, &BTreeSet::new()).await;
    let waiting = first.first().unwrap();
    let pod = ns.pod(waiting).get().await;
    assert_eq!(user.get("").await, json!([]));
    refused(user.post(&format!("/{waiting}/exec"), json!({"command": "true"})).await, 409, "SANDBOX_IN_POOL");

    let options = ["--env", "WHO=Ada's $HOME", "--ttl", "1h", "--pause-after", "5m", "--owner", "ada@example.com"];
    let before = Utc::now();
    assert_eq!(ns.porthole(&["create", "--template", "shop"]).args(&options).await.ok(), format!("{waiting}\n"));
    assert_eq!(shell(&ns, waiting, "cat built; printenv WHO").await.ok(), "first\nAda's $HOME\n");
    let taken = ns.sandbox(waiting).get().await;
    assert_eq!(taken["status"]["pod"]["uid"], pod.uid());
    assert!(taken.time("/status/expiresAt") > before + TimeDelta::hours(1) && taken["spec"]["idleTimeout"].is_null());
    let used = &taken["status"]["usage"];
    assert!(used["runningSeconds"] == 0 && used["pooled"]["runningSeconds"].as_u64() > Some(0), "{used}");
    // Its set-up ran in an init container, which must not hold it at its size.
    ns.sandbox(waiting).pause().await;
    let full = taken["status"]["pod"]["requests"]["cpuMillicores"].as_u64().unwrap();
    let is_small = |it: &Value| it["status"]["pod"]["meter"]["requests"]["cpuMillicores"] == full - 19;
    ns.sandbox(waiting).until("1m in place of its 20m", is_small).await;

    // No pooled sandbox has this workspace.
    let second = filled(&ns, 1, &first).await;
    let request = json!({"template": "shop", "workspace": "80Mi", "spec": {"start": "OnFirstRequest"}});
    let ordinary = user.post("", request).await.is(201).json();
    assert!(ordinary.text("/name").starts_with("shop-") && members(&ns).await == second, "{ordinary}");

    shop.patch_spec(json!({"setup": ["echo second >built"]})).await;
    let third = filled(&ns, 1, &second).await;
    assert_eq!(ns.exec(third.first().unwrap(), "cat built").await.ok(), "second\n");

    let quota = ns.apply(manifest("v1", "ResourceQuota", "full").spec("hard", json!({"pods": "1"}))).await;
    quota.until("its count", |quota| quota["status"]["used"]["pods"].is_string()).await;
    shop.patch_spec(json!({"pool": {"size": 50}})).await;
    shop.until("the quota", |shop| shop["status"]["pool"]["message"].to_string().contains("exceeded quota")).await;
    assert_eq!(members(&ns).await.len(), 4, "one that runs, and three that wait");

    shop.delete().await;
    eventually("the pool to go", async || members(&ns).await.first().map_or(Ok(()), |left| Err(left.clone()))).await;
    assert_eq!(shell(&ns, waiting, "cat built").await.ok(), "first\n");
}

mod alone {
    use super::*;

    #[tokio::test]
    async fn fifty_creates_at_once_get_fifty_sandboxes_each_with_its_own_variables() {
        let ns = Namespace::create("pool-rush").await;
        let idle = sandbox("shop").set("kind", "SandboxTemplate").command(&["sleep", "infinity"]);
        let idle = idle.container("resources", json!({})).pod_spec("terminationGracePeriodSeconds", 1);
        let shop = ns.apply(idle.spec("pool/size", 5)).await;
        let user = User::editor(&ns).await;
        let pooled = filled(&ns, 5, &BTreeSet::new()).await;

        let create = async |caller: usize| {
            let request = json!({"template": "shop", "env": {format!("CALLER_{caller}"): caller.to_string()}});
            user.post("", request).await.is(201).json().text("/name").to_owned()
        };
        let names = join_all((0..50).map(create)).await;
        let distinct = BTreeSet::from_iter(names.iter().cloned());
        assert!(distinct.len() == 50 && distinct.is_superset(&pooled), "{names:?} from {pooled:?}");
        shop.patch_spec(json!({"pool": {"size": 0}})).await;
        // The node has no room for all at once, so each goes once it has been checked.
        for _ in &names {
            let name = eventually("another to run", async || {
                let left = ns.list(kind::SANDBOX, "").await;
                let running = left.iter().find(|it| it.phase() == "Running" && distinct.contains(it.name()));
                running.map(|it| it.name().to_owned()).ok_or(format!("{} are left", left.len()))
            })
            .await;
            let caller = names.iter().position(|other| *other == name).unwrap();
            let ran = user.post(&format!("/{name}/exec"), json!({"command": "env | grep CALLER"})).await.ok().json();
            assert_eq!(ran["stdout"], format!("CALLER_{caller}={caller}\n"));
            ns.sandbox(&name).delete().await;
        }

        // So many pods would slow the next test.
        let itself = ns.itself();
        drop(ns);
        itself.gone().await;
    }
}
