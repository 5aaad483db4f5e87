(** A program that opens no threshold leaves the gate as it was, so it composes as a random value. *)
From DPStream Require Export Game.Streams Game.Ledger.

Lemma run_plain {A B} (p : program A) (f : A -> program B) :
  plain p -> run (bind p f) = and_then (run p) (fun a => run (f a)).
Proof.
  unfold run. induction 1 as [|r next Hr _ IH]; [easy|]. cbn. f_equal. extensionality z.
  destruct r; try easy; apply IH.
Qed.

Lemma run_noisy b values : run (noisy b values) = add_noise (real_scale b) values.
Proof.
  induction values as [|v rest IH]; [easy|]. cbn [add_noise]. rewrite <- IH.
  apply (f_equal (Draw (real_scale b))). extensionality z.
  exact (run_plain _ (fun others => Done (_ :: others)) (plain_noisy b rest)).
Qed.

Lemma run_map {A B} (p : program A) (f : A -> B) :
  run (do a <- p; Done (f a)) = and_then (run p) (fun a => Sure (f a)).
Proof.
  unfold run. generalize (fun _ : Z => 0%Z). induction p; intros; cbn; [easy|]. f_equal.
  now apply functional_extensionality.
Qed.

Lemma bind_assoc {A B C} (p : program A) (f : A -> program B) (g : B -> program C) :
  bind (bind p f) g = bind p (fun a => bind (f a) g).
Proof. induction p; cbn; [easy|]. f_equal. now apply functional_extensionality. Qed.
