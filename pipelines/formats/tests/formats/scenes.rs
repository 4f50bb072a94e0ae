use alcedo_cas::{Cas, Digest};
use alcedo_formats::scene::{MeshInstance, Node, Scene};

#[test]
fn a_placed_scene_is_moved_by_the_nodes_above_it() {
    let cas = Cas::memory();

    let mut inner = Scene::default();
    inner.nodes = vec![Node::default()];
    inner.nodes[0].transform.translation = [1.0, 0.0, 0.0];
    inner.nodes[0].mesh = Some(MeshInstance::new(Digest::of(b"mesh"), Vec::new()));

    let mut outer = Scene::default();
    outer.nodes = vec![Node::default(); 2];
    outer.nodes[0].transform.scale = [2.0; 3];
    outer.nodes[1].parent = Some(0);
    outer.nodes[1].transform.translation = [0.0, 5.0, 0.0];
    outer.nodes[1].scene = Some(cas.put_node(&inner).unwrap());

    let flat = outer.flatten(|digest| cas.get_node::<Scene>(digest));
    assert_eq!(flat.unwrap().draws[0].world[3], [2.0, 10.0, 0.0, 1.0]);
}

#[test]
fn a_node_that_is_its_own_parent_is_refused() {
    let mut scene = Scene::default();
    scene.nodes = vec![Node::default()];
    scene.nodes[0].parent = Some(0);

    assert!(scene.validate().unwrap_err().to_string().contains("node 0"));
}
