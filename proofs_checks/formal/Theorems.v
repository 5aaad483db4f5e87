(** A proof of each statement in Statements.v. audit.py checks what these rest on. *)

From DPStream Require Import Statements.
