# A small room. `mimi-policy init` prints fuller ones.
profile: room-policy
components:
  room_metadata:
    room_uri: mimi://a.example/r/clubhouse
    room_name: Clubhouse
    room_descriptions: []
    room_avatar: ""
    room_subject: ""
    room_mood: ""
  roles_list:
    roles:
      - &role
        role_index: 1
        role_name: banned
        role_description: ""
        role_capabilities: []
        minimum_participants_constraint: 0
        maximum_participants_constraint: null
        minimum_active_participants_constraint: 0
        maximum_active_participants_constraint: null
        authorized_role_changes: []
      - <<: *role
        role_index: 2
        role_name: member
        role_capabilities: [canAddOwnClient, canRemoveOwnClient, canRemoveSelf, canSendMessage, canReceiveMessage]
        authorized_role_changes:
          - { from_role_index: 2, target_role_indexes: [0] }
      - <<: *role
        role_index: 3
        role_name: admin
        role_capabilities:
          - canAddParticipant
          - canRemoveParticipant
          - canAddOwnClient
          - canRemoveOwnClient
          - canRemoveSelf
          - canBan
          - canUnBan
          - canKick
          - canChangeUserRole
          - canSendMessage
          - canReceiveMessage
          - canChangeRoomName
        minimum_participants_constraint: 1
        authorized_role_changes:
          - { from_role_index: 0, target_role_indexes: [1, 2, 3] }
          - { from_role_index: 1, target_role_indexes: [0, 2] }
          - { from_role_index: 2, target_role_indexes: [0, 1, 3] }
          - { from_role_index: 3, target_role_indexes: [0, 2] }
  participant_list:
    participants:
      - { user: "mimi://a.example/u/alice", role_index: 3 }
      - { user: "mimi://b.example/u/bob", role_index: 2 }
  base_room_policy:
    fixed_membership: false
    parent_dependant: false
    parent_room: []
    multi_device: true
    max_clients: null
    max_users: 100
    pseudonyms_allowed: false
    persistent_room: false
    discoverable: false
    policy_component_ids: [37]
clients:
  - { leaf: 0, user: "mimi://a.example/u/alice" }
  - { leaf: 1, user: "mimi://b.example/u/bob" }
